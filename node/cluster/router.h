// Decides whether a command's keys are this node's to serve, and where else to send the client.
#pragma once

#include <cstddef>
#include <string>

#include "common/slots/slot_set.h"
#include "node/cluster/cluster_settings.h"
#include "node/cluster/member.h"
#include "node/engine/slot_router.h"

namespace shoal::cluster {

class Router final : public SlotRouter {
 public:
  Router(const Member& member, const ClusterSettings& settings, const Clock& clock);

  // After each change of the topology.
  void Refresh();
  // After that, and as time passes.
  void ReviewFailures();
  // After each event.
  void ReviewStanding();

  bool IsOpen(Slot slot) const override { return open_.Contains(slot); }
  Status Admit(const Keys& keys) const override;

  // Whether the cluster's state is "ok". It looks at the clock, since a process that has been
  // frozen must not serve a single write on the strength of what held before.
  bool IsUp() const {
    const bool is_covered =
        settings_.requires_full_coverage ? is_fully_covered_ && !has_lost_shard_ : has_slots_;
    return is_covered && clock_.Steady() < standing_end_;
  }
  const SlotSet& own() const { return own_; }
  size_t covered_count() const { return covered_.size(); }

  // What clients are to dial, by `cluster-preferred-endpoint-type`; none for the host that they
  // have dialled.
  std::optional<std::string> EndpointOf(const std::string& ip, const std::string& host_name) const;

 private:
  // None if the slot is to be treated as any other.
  std::optional<Status> AdmitToOpenSlot(const Keys& keys) const;
  Error Redirect(std::string_view kind, const Keys& keys, const NodeId& node) const;

  const Member& member_;
  const ClusterSettings& settings_;
  const Clock& clock_;
  SlotSet own_;      // Its shard's.
  SlotSet covered_;  // By a shard that has a primary.
  SlotSet open_;     // For moving key by key.
  bool is_primary_ = true;
  bool has_slots_ = false;
  bool is_fully_covered_ = false;
  bool has_lost_shard_ = false;
  SteadyTime standing_end_ = SteadyTime::min();
};

}  // namespace shoal::cluster
