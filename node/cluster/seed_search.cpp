#include "node/cluster/seed_search.h"

#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal::cluster {

SeedSearch::SeedSearch(net::EventLoop& loop, const ClusterSettings& settings,
                       std::function<bool()> misses_peers,
                       std::function<void(const net::Endpoint&)> probe)
    : settings_(settings),
      misses_peers_(std::move(misses_peers)),
      probe_(std::move(probe)),
      resolver_(loop, std::bind_front(&SeedSearch::OnResolved, this)) {
  loop.Repeat([this] {
    if (!settings_.seeds.empty() && misses_peers_()) Search();
    return kPause;
  });
}

void SeedSearch::Search() {
  for (const net::Endpoint& seed : settings_.seeds) {
    if (const auto ip = net::NormalizeIp(seed.host)) {
      probe_({*ip, seed.port});
    } else if (!std::exchange(lookups_[seed.host].is_under_way, true)) {
      resolver_.LookUp(seed.host);
    }
  }
}

void SeedSearch::OnResolved(const std::string& name, const Result<std::string>& ip) {
  const std::string error = ip ? "" : ip.error().message;
  if (std::exchange(lookups_[name], {.last_error = error}).last_error != error && !ip)
    Log(LogLevel::kWarning, "Cannot resolve the seed {}: {}", Quoted(name), error);
  for (const net::Endpoint& seed : settings_.seeds) {
    if (ip && seed.host == name) probe_({*ip, seed.port});
  }
}

}  // namespace shoal::cluster
