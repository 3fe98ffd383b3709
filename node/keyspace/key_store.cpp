#include "node/keyspace/key_store.h"

#include <algorithm>

namespace shoal {

KeyStore::KeyStore(bool by_slot)
    : parts_(by_slot ? kSlotCount : 1),
      group_sizes_((parts_.size() + kPartsInGroup - 1) / kPartsInGroup),
      earliest_(parts_.size(), WallTime::max()) {}

Deadline KeyStore::MeanDeadline() const {
  if (expiring_count_ == 0) return std::nullopt;
  return WallTime(Milliseconds(static_cast<int64_t>(deadline_sum_ / expiring_count_)));
}

Entry& KeyStore::Insert(const Key& key, Entry::Owned entry) {
  ++size_;
  ++group_sizes_[key.slot.number() / kPartsInGroup];
  AddExpiry(key.slot, *entry);
  return parts_[key.slot.number()].table.Insert(key.hash, std::move(entry));
}

Entry& KeyStore::Replace(const Key& key, Entry& old, Entry::Owned entry) {
  RemoveExpiry(key.slot, old);
  AddExpiry(key.slot, *entry);
  return parts_[key.slot.number()].table.Replace(key.hash, old, std::move(entry));
}

Entry::Owned KeyStore::Extract(const Key& key, Entry& entry) {
  --size_;
  --group_sizes_[key.slot.number() / kPartsInGroup];
  RemoveExpiry(key.slot, entry);
  return parts_[key.slot.number()].table.Extract(key.hash, entry);
}

void KeyStore::MoveDeadline(const Key& key, Entry& entry, WallTime deadline) {
  RemoveExpiry(key.slot, entry);
  entry.MoveDeadline(deadline);
  AddExpiry(key.slot, entry);
}

// The cursor counts parts in its low digit, and the part's own cursor above that.
uint64_t KeyStore::Scan(uint64_t cursor, Visitor visit) const {
  size_t part = cursor % parts_.size();
  const uint64_t inner = parts_[part].table.Scan(cursor / parts_.size(), visit);
  if (inner != 0) return (inner * parts_.size()) + part;
  for (++part; part < parts_.size(); ++part) {
    if (!parts_[part].table.empty()) return part;
  }
  return 0;
}

uint64_t KeyStore::ScanSlot(Slot slot, uint64_t cursor, Visitor visit) const {
  return parts_[slot.number()].table.Scan(cursor, visit);
}

void KeyStore::ForEach(Visitor visit) const {
  for (const Part& part : parts_) part.table.ForEach(visit);
}

Entry& KeyStore::Sample(Random& random) const {
  SHOAL_CHECK(size_ > 0);
  size_t rank = random.Below(size_);
  size_t group = 0;
  for (; rank >= group_sizes_[group]; ++group) rank -= group_sizes_[group];
  size_t part = group * kPartsInGroup;
  for (; rank >= parts_[part].table.size(); ++part) rank -= parts_[part].table.size();
  return parts_[part].table.Sample(random);
}

Entry* KeyStore::FindExpired(WallTime now) {
  if (expiring_count_ == 0) return nullptr;
  for (size_t left = parts_.size(); left > 0; --left) {
    if (WallTime& earliest = earliest_[sweep_position_]; earliest < now) {
      const RankedTree<Expiry>& expiries = parts_[sweep_position_].expiries;
      earliest = expiries.empty() ? WallTime::max() : expiries.front().deadline;
      if (earliest < now) return expiries.front().entry;
    }
    if (++sweep_position_ == parts_.size()) sweep_position_ = 0;
  }
  return nullptr;
}

void KeyStore::AddExpiry(Slot slot, Entry& entry) {
  const Deadline deadline = entry.deadline();
  if (!deadline) return;
  parts_[slot.number()].expiries.Insert({*deadline, &entry});
  earliest_[slot.number()] = std::min(earliest_[slot.number()], *deadline);
  ++expiring_count_;
  deadline_sum_ += UnixMilliseconds(*deadline);
}

void KeyStore::RemoveExpiry(Slot slot, Entry& entry) {
  const Deadline deadline = entry.deadline();
  if (!deadline) return;
  parts_[slot.number()].expiries.Erase({*deadline, &entry});
  --expiring_count_;
  deadline_sum_ -= UnixMilliseconds(*deadline);
}

}  // namespace shoal
