#include "clusterctl/work/cluster_lock.h"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <condition_variable>
#include <map>

#include "clusterctl/calls/at_once.h"
#include "common/base/secrets.h"

namespace shoal::ctl {
namespace {

constexpr Milliseconds kLease{3000};
constexpr Milliseconds kRenewalPause{500};
constexpr Milliseconds kRenewalTimeout{1000};
constexpr Milliseconds kWaitForLock = kLease + Milliseconds(1000);
constexpr Milliseconds kLockRetryPause{50};
constexpr size_t kTokenBytes = 16;
constexpr size_t kLongestPurpose = 256;

std::string DescribeHolder(std::string_view verb) {
  std::array<char, 65> host{};
  gethostname(host.data(), host.size() - 1);
  const passwd* user = getpwuid(getuid());
  return Printable(fmt::format("clusterctl {}, run by {}@{} as process {}", verb,
                               user != nullptr ? user->pw_name : "?", host.data(), getpid()))
      .substr(0, kLongestPurpose);
}

}  // namespace

ClusterLock::ClusterLock(std::string_view verb, const Access& access)
    : token_(ToHex(SecureRandomBytes(kTokenBytes))),
      purpose_(DescribeHolder(verb)),
      access_(access),
      on_interruption_([this] {
        Release();
        return std::string();
      }) {}

Outcome<Picture> ClusterLock::Acquire(Contacts& contacts) {
  const Outcome<Picture> picture = contacts.Look();
  if (!picture) return picture.error();
  // All take them in one order, so that two never hold half each.
  std::map<std::string, Target> primaries;
  for (const Shard& shard : picture->layout.shards) {
    if (shard.has_primary && shard.primary().answers)
      primaries[shard.primary().id] = shard.primary().target;
  }
  renewed_at_ = std::chrono::steady_clock::now();
  const SteadyTime deadline = renewed_at_.load() + kWaitForLock;
  {
    const std::scoped_lock lock(releasing_);
    renewer_ = std::jthread([this](const std::stop_token& stop) { Renew(stop); });
  }
  for (const auto& [id, target] : primaries) {
    if (const Outcome<void> taken = Take(target, deadline); !taken) return taken.error();
  }
  return contacts.LookAgreed();
}

Outcome<void> ClusterLock::Take(const Target& primary, SteadyTime deadline) {
  NodeClient client(primary, access_);
  for (;; std::this_thread::sleep_for(kLockRetryPause)) {
    const Outcome<void> taken = client.Lock(token_, purpose_, kLease);
    if (taken) break;
    if (taken.error().code != ExitCode::kRefused) return taken;
    if (std::chrono::steady_clock::now() < deadline) continue;
    return FailWith(ExitCode::kRefused,
                    "nothing was changed, since the cluster's lock is not to be had: {}",
                    taken.error().message);
  }
  const std::scoped_lock lock(mutex_);
  held_.push_back(primary);
  return {};
}

Outcome<void> ClusterLock::Check() const {
  if (!is_lost_ && std::chrono::steady_clock::now() < renewed_at_.load() + kLease) return {};
  return FailWith(ExitCode::kRefused,
                  "the cluster's lock has lapsed, so somebody else may have made changes");
}

void ClusterLock::Release() {
  const std::scoped_lock releasing(releasing_);
  is_lost_ = true;
  renewer_ = {};
  const std::vector<Target> held = Held();
  AtOnce(held.size(), [&](size_t i) {
    std::ignore = NodeClient(held[i], access_.Within(kRenewalTimeout)).Lock(token_, purpose_, {});
  });
  const std::scoped_lock lock(mutex_);
  held_.clear();
}

// A primary that does not answer locks nobody else out either, and the others still do.
void ClusterLock::Renew(const std::stop_token& stop) {
  std::mutex idle;
  std::unique_lock waiting(idle);
  std::condition_variable_any alarm;
  while (!alarm.wait_for(waiting, stop, kRenewalPause, [&] { return stop.stop_requested(); })) {
    if (!Check()) is_lost_ = true;
    if (is_lost_) return;
    renewed_at_ = std::chrono::steady_clock::now();
    const std::vector<Target> held = Held();
    AtOnce(held.size(), [&](size_t i) {
      const Outcome<void> renewed =
          NodeClient(held[i], access_.Within(kRenewalTimeout)).Lock(token_, purpose_, kLease);
      if (!renewed && renewed.error().code == ExitCode::kRefused) is_lost_ = true;
    });
  }
}

std::vector<Target> ClusterLock::Held() const {
  const std::scoped_lock lock(mutex_);
  return held_;
}

}  // namespace shoal::ctl
