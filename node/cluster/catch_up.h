// Whether a node that has just started may trust its state file: its slots may have gone to another
// shard while it was down. One peer's word is not enough while others may yet answer, since that
// peer may have been down too.
#pragma once

#include <optional>
#include <set>

#include "common/base/clock.h"
#include "node/cluster/membership.h"

namespace shoal::cluster {

class CatchUp {
 public:
  // After this long the node goes by what it knows.
  static constexpr Milliseconds kTimeout{2000};

  explicit CatchUp(const Membership& membership) {
    for (const auto& [id, record] : membership.current().nodes) {
      if (id != membership.myself()) awaited_.insert(id);
    }
    done_ = awaited_.empty();
  }

  bool done() const { return done_; }

  void Tick(SteadyTime now) {
    if (!deadline_) deadline_ = now + kTimeout;
    if (now >= *deadline_) done_ = true;
  }

  // The peer knows nothing that this node does not.
  void OnLevelWith(const NodeId& peer) {
    has_heard_ = true;
    StopAwaiting(peer);
  }

  void StopAwaiting(const NodeId& peer) {
    awaited_.erase(peer);
    if (has_heard_ && awaited_.empty()) done_ = true;
  }

 private:
  std::set<NodeId> awaited_;
  std::optional<SteadyTime> deadline_;
  bool has_heard_ = false;
  bool done_ = false;
};

}  // namespace shoal::cluster
