#include "clusterctl/work/departure.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "clusterctl/calls/node_client.h"

namespace shoal::ctl {
namespace {

constexpr Milliseconds kQuietSpell{250};
constexpr Milliseconds kLongestFarewell{3000};
constexpr Milliseconds kFreeingPause{20};

}  // namespace

void LetClientsLeave(const Node& node, const Access& access) {
  NodeClient client(node.target, access);
  const SteadyTime end = std::chrono::steady_clock::now() + kLongestFarewell;
  for (uint64_t seen = UINT64_MAX; std::chrono::steady_clock::now() < end;) {
    const Outcome<admin::NodeStatus> status = client.GetStatus();
    if (!status || status->clients() == 0 ||
        std::exchange(seen, status->bytes_in()) == status->bytes_in())
      return;
    std::this_thread::sleep_for(kQuietSpell);
  }
}

Outcome<void> ChangeOnceEmpty(const Node& node, const Access& access,
                              FunctionRef<Outcome<void>(NodeClient&)> change) {
  NodeClient client(node.target, access);
  uint64_t fewest_hidden = UINT64_MAX;
  SteadyTime hopeful_at = std::chrono::steady_clock::now();
  for (;; std::this_thread::sleep_for(kFreeingPause)) {
    const Outcome<admin::NodeStatus> status = client.GetStatus();
    if (!status) return status.error();
    const uint64_t hidden = status->cluster().hidden_keys();
    Outcome<void> changed = change(client);
    if (changed || hidden == 0) return changed;
    const SteadyTime now = std::chrono::steady_clock::now();
    if (hidden < std::exchange(fewest_hidden, std::min(hidden, fewest_hidden))) hopeful_at = now;
    if (now - hopeful_at > access.timeout) return changed;
  }
}

}  // namespace shoal::ctl
