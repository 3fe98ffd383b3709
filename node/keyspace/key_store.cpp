#include "node/keyspace/key_store.h"

namespace shoal {

KeyStore::KeyStore(bool by_slot)
    : tables_(by_slot ? kSlotCount : 1),
      marks_(tables_.size()),
      group_sizes_((tables_.size() + kTablesInGroup - 1) / kTablesInGroup),
      deadlines_(tables_.size()),
      field_deadlines_(tables_.size()) {}

Entry& KeyStore::Insert(const Key& key, Entry::Owned entry) {
  MarkSaved(key.slot, *entry);
  ++size_;
  occupied_.Add(key.slot);
  ++group_sizes_[key.slot.number() / kTablesInGroup];
  deadlines_.Add(key.slot, *entry, entry->deadline());
  return tables_[key.slot.number()].Insert(key.hash, std::move(entry));
}

Entry& KeyStore::Replace(const Key& key, Entry& old, Entry::Owned entry) {
  deadlines_.Remove(key.slot, old, old.deadline());
  deadlines_.Add(key.slot, *entry, entry->deadline());
  return tables_[key.slot.number()].Replace(key.hash, old, std::move(entry));
}

Entry::Owned KeyStore::Extract(const Key& key, Entry& entry) {
  --size_;
  if (CountIn(key.slot) == 1) occupied_.Remove(key.slot);
  --group_sizes_[key.slot.number() / kTablesInGroup];
  deadlines_.Remove(key.slot, entry, entry.deadline());
  return tables_[key.slot.number()].Extract(key.hash, entry);
}

void KeyStore::MoveDeadline(const Key& key, Entry& entry, WallTime deadline) {
  deadlines_.Remove(key.slot, entry, entry.deadline());
  entry.MoveDeadline(deadline);
  deadlines_.Add(key.slot, entry, deadline);
}

// The cursor counts tables in its low digit, and the table's own cursor above that.
uint64_t KeyStore::Scan(uint64_t cursor, Visitor visit, const SlotSet& except) const {
  const auto is_wanted = [&](size_t table) { return !except.Contains(Slot::Wrapping(table)); };
  size_t table = cursor % tables_.size();
  const uint64_t inner = is_wanted(table) ? tables_[table].Scan(cursor / tables_.size(), visit) : 0;
  if (inner != 0) return (inner * tables_.size()) + table;
  for (++table; table < tables_.size(); ++table) {
    if (!tables_[table].empty() && is_wanted(table)) return table;
  }
  return 0;
}

uint64_t KeyStore::ScanSlot(Slot slot, uint64_t cursor, FunctionRef<void(Entry&)> visit) const {
  return tables_[slot.number()].Scan(cursor, visit);
}

void KeyStore::ForEach(Visitor visit) const {
  for (const HashTable<Entry>& table : tables_) table.ForEach(visit);
}

Entry& KeyStore::Sample(Random& random) const {
  SHOAL_CHECK(size_ > 0);
  size_t rank = random.Below(size_);
  size_t group = 0;
  for (; rank >= group_sizes_[group]; ++group) rank -= group_sizes_[group];
  size_t table = group * kTablesInGroup;
  for (; rank >= tables_[table].size(); ++table) rank -= tables_[table].size();
  return tables_[table].Sample(random);
}

}  // namespace shoal
