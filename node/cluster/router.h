// Decides whether a command's keys are this node's to serve, and where else to send the client.
#pragma once

#include "common/slots/slot_set.h"
#include "node/cluster/cluster_settings.h"
#include "node/cluster/membership.h"
#include "node/engine/slot_router.h"

namespace shoal::cluster {

class Router final : public SlotRouter {
 public:
  Router(const Membership& membership, const ClusterSettings& settings);

  // After each change of the topology.
  void Refresh();

  // The cluster counts as down while this is false.
  void set_caught_up(bool caught_up) { caught_up_ = caught_up; }
  bool is_caught_up() const { return caught_up_; }

  Status Admit(const Keys& keys) const override;

  // Whether the cluster's state is "ok".
  bool IsUp() const {
    if (!caught_up_) return false;
    return settings_.requires_full_coverage ? covered_count_ == kSlotCount : covered_count_ > 0;
  }
  size_t covered_count() const { return covered_count_; }
  // The slots that other shards own.
  SlotSet foreign() const { return covered_ & ~own_; }

 private:
  const Membership& membership_;
  const ClusterSettings& settings_;
  SlotSet own_;
  SlotSet covered_;
  size_t covered_count_ = 0;
  bool caught_up_ = true;
};

}  // namespace shoal::cluster
