// Counts things that are kept by slot, so that a slot can be picked as often as it has things.
#pragma once

#include <vector>

#include "common/base/function_ref.h"
#include "common/base/random.h"
#include "common/slots/slot_set.h"

namespace shoal {

class SlotCensus {
 public:
  explicit SlotCensus(size_t slot_count)
      : groups_((slot_count + kSlotsInGroup - 1) / kSlotsInGroup) {}

  size_t total() const { return total_; }
  void Add(Slot slot) {
    ++total_;
    ++groups_[slot.number() / kSlotsInGroup];
  }
  void Remove(Slot slot) {
    --total_;
    --groups_[slot.number() / kSlotsInGroup];
  }

  // The owner knows the count of each slot. There must be something outside those excepted.
  Slot Pick(Random& random, FunctionRef<size_t(Slot)> count_in, const SlotSet& except) const;

 private:
  static constexpr size_t kSlotsInGroup = 128;

  std::vector<size_t> groups_;
  size_t total_ = 0;
};

}  // namespace shoal
