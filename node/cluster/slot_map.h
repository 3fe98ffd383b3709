// Who owns each slot, and since which version. It is kept as runs of equal slots, of which a real
// cluster has few.
#pragma once

#include <optional>
#include <vector>

#include "common/base/function_ref.h"
#include "common/slots/slot_set.h"
#include "node/cluster/ids.h"

namespace shoal::cluster {

// Of two claims to a slot the greater holds: that with the higher version, or else the higher id.
struct SlotClaim {
  Epoch version{};
  std::optional<ShardId> shard;

  auto operator<=>(const SlotClaim&) const = default;
};

class SlotMap {
 public:
  struct Run {
    SlotRange range;
    SlotClaim claim;

    bool operator==(const Run&) const = default;
  };

  // No slot has an owner.
  SlotMap() : runs_{{kAllSlots, {}}} {}
  // The runs must cover all slots, in order.
  explicit SlotMap(const std::vector<Run>& runs);

  // Each slot gets the claim that `choose` makes of its claims in the two maps.
  static SlotMap Combine(const SlotMap& left, const SlotMap& right,
                         FunctionRef<SlotClaim(const SlotClaim&, const SlotClaim&)> choose);

  // A slot that has a greater claim keeps that.
  void Assign(const SlotSet& slots, const SlotClaim& claim);
  void Merge(const SlotMap& other);

  const std::vector<Run>& runs() const { return runs_; }
  const SlotClaim& At(Slot slot) const;
  SlotSet OwnedBy(const ShardId& shard) const;
  SlotSet Owned() const;
  Epoch HighestVersion() const;

  bool operator==(const SlotMap&) const = default;

 private:
  std::vector<Run> runs_;  // Neighbours differ, so equal maps have equal runs.
};

}  // namespace shoal::cluster
