#include "node/keyspace/deadline_index.h"

#include <algorithm>

namespace shoal {

Deadline DeadlineIndex::Mean() const {
  if (size() == 0) return std::nullopt;
  return WallTime(Milliseconds(static_cast<int64_t>(sum_ / size())));
}

void DeadlineIndex::Insert(Slot slot, Item item) {
  trees_.resize(part_count_);
  earliest_.resize(part_count_, WallTime::max());
  trees_[slot.number()].Insert(item);
  earliest_[slot.number()] = std::min(earliest_[slot.number()], item.deadline);
  census_.Add(slot);
  sum_ += UnixMilliseconds(item.deadline);
}

void DeadlineIndex::Erase(Slot slot, Item item) {
  trees_[slot.number()].Erase(item);
  census_.Remove(slot);
  sum_ -= UnixMilliseconds(item.deadline);
}

Entry* DeadlineIndex::FindDue(WallTime now, const SlotSet& except) {
  if (size() == 0) return nullptr;
  for (size_t left = part_count_; left > 0; --left) {
    if (WallTime& earliest = earliest_[sweep_position_];
        earliest < now && !except.Contains(Slot::Wrapping(sweep_position_))) {
      const RankedTree<Item>& tree = trees_[sweep_position_];
      earliest = tree.empty() ? WallTime::max() : tree.front().deadline;
      if (earliest < now) return tree.front().entry;
    }
    if (++sweep_position_ == part_count_) sweep_position_ = 0;
  }
  return nullptr;
}

}  // namespace shoal
