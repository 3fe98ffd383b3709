#include "node/cluster/bus.h"

#include <algorithm>

#include "common/net/routes.h"

namespace shoal::cluster {

Bus::Bus(net::EventLoop& loop, const ClusterSettings& settings, const net::ListenPolicy& policy,
         Step step)
    : loop_(loop),
      settings_(settings),
      policy_(policy),
      step_(std::move(step)),
      allowance_(std::make_shared<net::FrameLink::Allowance>(
          net::FrameLink::Allowance{kHandshakeFrameLimit, kHandshakeBudget})),
      listener_(loop, [this](net::Accepted accepted) { Accept(std::move(accepted)); }) {}

bool Bus::ListensOn(const std::string& ip) const {
  return std::ranges::any_of(listener_.bound_ips(), [&](const std::string& bound) {
    return bound == ip || (net::IsWildcard(bound) && net::IsIpv6(bound) == net::IsIpv6(ip) &&
                           net::IsOfThisHost(ip));
  });
}

void Bus::Carry(const Outbox& outbox) {
  for (const auto& [id, address] : outbox.dials) {
    links_[id] = std::make_unique<net::FrameLink>(loop_, address, SourceIpFor(address.host),
                                                  allowance_, EventsOf(id));
  }
  for (const LinkId id : outbox.opened) links_.at(id)->Trust();
  for (const auto& [id, frame] : outbox.sends) links_.at(id)->Send(frame);
  for (const LinkId id : outbox.closes) links_.erase(id);
}

void Bus::Accept(net::Accepted accepted) {
  using enum Gossip::Access;
  step_([&](Gossip& gossip, SteadyTime now) {
    const LinkId id = gossip.OnAccepted(
        accepted.remote.host, policy_.Admits(accepted) ? kAllowed : kBarredByProtectedMode, now);
    links_[id] =
        std::make_unique<net::FrameLink>(loop_, std::move(accepted), allowance_, EventsOf(id));
  });
}

net::FrameLink::Events Bus::EventsOf(LinkId id) {
  const auto connected = [this, id] {
    step_([&](Gossip& gossip, SteadyTime now) { gossip.OnConnected(id, now); });
  };
  const auto received = [this, id](std::string_view frame) {
    step_([&](Gossip& gossip, SteadyTime now) { gossip.OnFrame(id, frame, now); });
  };
  const auto closed = [this, id](const net::FrameLink::Ending& ending) {
    links_.erase(id);
    step_([&](Gossip& gossip, SteadyTime now) {
      ending.is_refusal ? gossip.OnRefused(id, ending.cause, now)
                        : gossip.OnClosed(id, ending.cause, now);
    });
  };
  return {connected, received, closed};
}

// A peer learns this node's address from the connection, so it should be one that is listened on
// and, of those, the one on the peer's network.
std::string Bus::SourceIpFor(const std::string& target_ip) const {
  if (!settings_.source_ip.empty()) return settings_.source_ip;
  if (const auto routed = net::RoutedSourceIp(target_ip); routed && ListensOn(*routed))
    return *routed;
  for (const std::string& ip : listener_.bound_ips()) {
    if (net::IsIpv6(ip) != net::IsIpv6(target_ip)) continue;
    if (net::IsWildcard(ip)) break;
    if (net::IsLoopback(ip) == net::IsLoopback(target_ip)) return ip;
  }
  return "";
}

}  // namespace shoal::cluster
