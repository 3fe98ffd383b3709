#include "node/keyspace/slot_census.h"

namespace shoal {

Slot SlotCensus::Pick(Random& random, FunctionRef<size_t(Slot)> count_in,
                      const SlotSet& except) const {
  if (groups_.size() == 1) return {};
  constexpr int kQuickAttempts = 32;
  for (int attempt = 0; attempt < kQuickAttempts; ++attempt) {
    size_t rank = random.Below(total_);
    size_t group = 0;
    for (; rank >= groups_[group]; ++group) rank -= groups_[group];
    size_t number = group * kSlotsInGroup;
    for (size_t count = 0; rank >= (count = count_in(Slot::Wrapping(number))); ++number)
      rank -= count;
    if (!except.Contains(Slot::Wrapping(number))) return Slot::Wrapping(number);
  }

  // Nearly all are excepted. Each slot takes the place of those before it, by its share so far.
  Slot picked;
  size_t passed = 0;
  (~except).ForEach([&](Slot slot) {
    const size_t count = count_in(slot);
    passed += count;
    if (count > 0 && random.Below(passed) < count) picked = slot;
  });
  return picked;
}

}  // namespace shoal
