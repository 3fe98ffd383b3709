// Entries in the order of some deadline of theirs, with a tree for each part of a KeyStore.
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "common/slots/slot_set.h"
#include "node/containers/ranked_tree.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/slot_census.h"

namespace shoal {

class DeadlineIndex {
 public:
  explicit DeadlineIndex(size_t part_count) : part_count_(part_count), census_(part_count) {}

  size_t size() const { return census_.total(); }
  size_t CountIn(Slot slot) const { return trees_.empty() ? 0 : trees_[slot.number()].size(); }
  Deadline Mean() const;

  // An entry without a deadline is passed over.
  void Add(Slot slot, Entry& entry, Deadline deadline) {
    if (deadline) Insert(slot, {*deadline, &entry});
  }
  void Remove(Slot slot, Entry& entry, Deadline deadline) {
    if (deadline) Erase(slot, {*deadline, &entry});
  }

  // Some entry whose deadline is before `now`; null if there is none.
  Entry* FindDue(WallTime now, const SlotSet& except = {});

  // As SlotCensus::Pick.
  Slot PickSlot(Random& random, const SlotSet& except) const {
    return census_.Pick(random, [this](Slot slot) { return CountIn(slot); }, except);
  }
  // From the earliest deadline on.
  Entry& At(Slot slot, size_t rank) const { return *trees_[slot.number()].At(rank).entry; }

  // An estimate, since the trees' nodes are some four fifths full.
  size_t allocated_bytes() const {
    return (trees_.size() * (sizeof(RankedTree<Item>) + sizeof(WallTime))) +
           (size() * sizeof(Item) * 4 / 3);
  }
  bool WalkBlocks(Slot slot, uint64_t& rank, BlockVisitor visit) {
    return !trees_.empty() && trees_[slot.number()].WalkBlocks(rank, visit);
  }

 private:
  struct Item {
    WallTime deadline;
    Entry* entry;

    bool operator<(const Item& other) const {
      return deadline != other.deadline ? deadline < other.deadline
                                        : std::less<>()(entry, other.entry);
    }
  };

  void Insert(Slot slot, Item item);
  void Erase(Slot slot, Item item);

  size_t part_count_;
  SlotCensus census_;
  std::vector<RankedTree<Item>> trees_;  // Made on first use.
  // No deadline in a tree is earlier than this. It stands apart so that a sweep reads little.
  std::vector<WallTime> earliest_;
  size_t sweep_position_ = 0;
  __int128_t sum_ = 0;
};

}  // namespace shoal
