#include "node/keyspace/key_store.h"

namespace shoal {

KeyStore::KeyStore(bool by_slot)
    : tables_(by_slot ? kSlotCount : 1),
      marks_(tables_.size()),
      census_(tables_.size()),
      deadlines_(tables_.size()),
      field_deadlines_(tables_.size()) {}

Entry& KeyStore::Insert(const Key& key, Entry::Owned entry) {
  MarkSaved(key.slot, *entry);
  occupied_.Add(key.slot);
  census_.Add(key.slot);
  deadlines_.Add(key.slot, *entry, entry->deadline());
  return tables_[key.slot.number()].Insert(key.hash, std::move(entry));
}

Entry::Owned KeyStore::Replace(const Key& key, Entry& old, Entry::Owned entry) {
  deadlines_.Remove(key.slot, old, old.deadline());
  deadlines_.Add(key.slot, *entry, entry->deadline());
  return tables_[key.slot.number()].Replace(key.hash, old, std::move(entry));
}

Entry::Owned KeyStore::Extract(const Key& key, Entry& entry) {
  if (CountIn(key.slot) == 1) occupied_.Remove(key.slot);
  census_.Remove(key.slot);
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

size_t KeyStore::allocated_bytes() const {
  size_t bytes = tables_.size() * sizeof(HashTable<Entry>);
  occupied_.ForEach([&](Slot slot) { bytes += table(slot).allocated_bytes(); });
  return bytes;
}

bool KeyStore::WalkBlocks(Slot slot, BlockPosition& position, BlockVisitor visit,
                          FunctionRef<void(Entry&)> on_entry) {
  const auto reindex = [&](Entry& old, Entry& entry) {
    if (&old != &entry) {
      deadlines_.Remove(slot, old, entry.deadline());
      deadlines_.Add(slot, entry, entry.deadline());
      field_deadlines_.Remove(slot, old, entry.field_deadline());
      field_deadlines_.Add(slot, entry, entry.field_deadline());
    }
    on_entry(entry);
  };
  return WalkTwoParts(
      position,
      [&](uint64_t& index) { return tables_[slot.number()].WalkBlocks(index, visit, reindex); },
      [&](uint64_t& rank) { return deadlines_.WalkBlocks(slot, rank, visit); });
}

}  // namespace shoal
