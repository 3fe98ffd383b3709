// The entries of one database, by key and by deadline. It only stores: expiry and the change path
// are Database's business. In cluster mode each slot has its own table and its own deadlines, so
// work on a slot costs what that slot holds.
#pragma once

#include <cstddef>
#include <cstdint>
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

  size_t size() const { return size_; }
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
  Entry& Replace(const Key& key, Entry& old, Entry::Owned entry);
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
  Entry& Sample(Random& random) const;
  Entry& SampleIn(Slot slot, Random& random) const { return tables_[slot.number()].Sample(random); }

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
  static constexpr size_t kTablesInGroup = 128;

  const HashTable<Entry>& TableOf(const Key& key) const { return tables_[key.slot.number()]; }

  std::vector<HashTable<Entry>> tables_;
  std::vector<bool> marks_;
  SlotSet occupied_;
  // Keys in each group of tables, which takes sampling to the right one in few steps.
  std::vector<size_t> group_sizes_;
  size_t size_ = 0;
  DeadlineIndex deadlines_;
  DeadlineIndex field_deadlines_;
};

}  // namespace shoal
