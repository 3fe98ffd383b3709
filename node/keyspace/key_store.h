// The entries of one database, by key and by deadline. It only stores: expiry and the change path
// are Database's business. In cluster mode each slot has its own table and its own deadlines, so
// work on a slot costs what that slot holds.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/base/random.h"
#include "common/slots/slot_set.h"
#include "node/containers/hash_table.h"
#include "node/keyspace/deadline_index.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/key.h"

namespace shoal {

class KeyStore : Pinned {
 public:
  using Visitor = FunctionRef<void(const Entry&)>;

  explicit KeyStore(bool by_slot);

  size_t size() const { return census_.total(); }
  size_t CountIn(Slot slot) const { return tables_[slot.number()].size(); }

  // The slots that hold a key. Outside cluster mode all keys are in slot 0.
  const SlotSet& occupied() const { return occupied_; }
  // The store keeps this one up to date.
  const DeadlineIndex& deadlines() const { return deadlines_; }
  // Hashes by the earliest deadline of their fields. KeyEditor keeps this one up to date.
  const DeadlineIndex& field_deadlines() const { return field_deadlines_; }
  DeadlineIndex& field_deadlines() { return field_deadlines_; }

  Entry* Find(const Key& key) const { return TableOf(key).Find(key.name, key.hash); }
  void PrefetchBucket(const Key& key) const { TableOf(key).PrefetchBucket(key.hash); }
  void PrefetchEntry(const Key& key) const { TableOf(key).PrefetchItems(key.hash); }

  Entry& Insert(const Key& key, Entry::Owned entry);
  // Returns the old one.
  Entry::Owned Replace(const Key& key, Entry& old, Entry::Owned entry);
  Entry::Owned Extract(const Key& key, Entry& entry);
  // Only for an entry that has a deadline.
  void MoveDeadline(const Key& key, Entry& entry, WallTime deadline);

  // With the promises of HashTable::Scan. Cursors fit in 46 bits.
  uint64_t Scan(uint64_t cursor, Visitor visit, const SlotSet& except = {}) const;
  uint64_t ScanSlot(Slot slot, uint64_t cursor, FunctionRef<void(Entry&)> visit) const;
  void ForEach(Visitor visit) const;
  void ForEachIn(Slot slot, Visitor visit) const { tables_[slot.number()].ForEach(visit); }
  void ForEachSlotIn(const SlotSet& slots, FunctionRef<void(Slot)> visit) const {
    (slots & occupied_).ForEach(visit);
  }

  // Each entry is equally likely. There must be one.
  Entry& Sample(Random& random, const SlotSet& except = {}) const {
    return SampleIn(PickSlot(random, except), random);
  }
  Entry& SampleIn(Slot slot, Random& random) const { return tables_[slot.number()].Sample(random); }

  // As SlotCensus::Pick.
  Slot PickSlot(Random& random, const SlotSet& except) const {
    return census_.Pick(random, [this](Slot slot) { return CountIn(slot); }, except);
  }
  const HashTable<Entry>& table(Slot slot) const { return tables_[slot.number()]; }

  // Of the tables alone.
  size_t allocated_bytes() const;
  // Those of one slot, without the insides of its values. No snapshot may be under way.
  bool WalkBlocks(Slot slot, BlockPosition& position, BlockVisitor visit,
                  FunctionRef<void(Entry&)> on_entry);

  // Of a store that has been flushed. It lasts until the entries have been freed.
  bool has_receipt() const { return receipt_ != nullptr; }
  void set_receipt(std::shared_ptr<void> receipt) { receipt_ = std::move(receipt); }

  // Some entry whose deadline is before `now`; null if there is none.
  Entry* FindExpired(WallTime now, const SlotSet& except) {
    return deadlines_.FindDue(now, except);
  }

  // An entry is saved while its mark equals its slot's, as that of a new one does. A snapshot's
  // walk makes all of a slot unsaved at a stroke, and must have marked each entry before the next
  // does.
  void MarkAllUnsaved(Slot slot) { marks_[slot.number()].flip(); }
  void MarkSaved(Slot slot, Entry& entry) const { entry.set_walk_mark(marks_[slot.number()]); }
  bool IsSaved(Slot slot, const Entry& entry) const {
    return entry.walk_mark() == marks_[slot.number()];
  }

 private:
  const HashTable<Entry>& TableOf(const Key& key) const { return tables_[key.slot.number()]; }

  std::shared_ptr<void> receipt_;
  std::vector<HashTable<Entry>> tables_;
  std::vector<bool> marks_;
  SlotSet occupied_;
  SlotCensus census_;
  DeadlineIndex deadlines_;
  DeadlineIndex field_deadlines_;
};

}  // namespace shoal
