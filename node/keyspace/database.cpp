#include "node/keyspace/database.h"

#include <algorithm>
#include <utility>

namespace shoal {

Database::Database(DatabaseIndex index, DatabaseContext& context)
    : index_(index), context_(context), store_(std::make_unique<KeyStore>(context.by_slot)) {}

const Entry* Database::Read(const Key& key) { return Touched(Counted(FindLive(key))); }

const Entry* Database::Inspect(const Key& key) { return Counted(FindLive(key)); }

KeyEditor Database::Open(const Key& key) { return {*this, key, Touched(FindLive(key))}; }

KeyEditor Database::ReadAndOpen(const Key& key) {
  return {*this, key, Touched(Counted(FindLive(key)))};
}

uint64_t Database::Scan(uint64_t cursor, size_t count, KeyStore::Visitor visit) const {
  // Deleting keys in the order of a scan leaves a long stretch of empty buckets.
  constexpr size_t kStepsForEachKey = 10;
  size_t steps = 0;
  size_t seen = 0;
  const auto visit_if_live = [&](const Entry& entry) {
    ++seen;
    if (!entry.ExpiredAt(context_.now)) visit(entry);
  };
  do {
    cursor = store_->Scan(cursor, visit_if_live);
  } while (cursor != 0 && seen < count && ++steps / kStepsForEachKey < count);
  return cursor;
}

void Database::ForEach(KeyStore::Visitor visit) const {
  store_->ForEach([&](const Entry& entry) {
    if (!entry.ExpiredAt(context_.now)) visit(entry);
  });
}

const Entry* Database::RandomEntry() {
  while (store_->size() > 0) {
    Entry& entry = store_->Sample(context_.random);
    if (!entry.ExpiredAt(context_.now)) return &entry;
    Expire(Locate(entry.key()), entry);
  }
  return nullptr;
}

std::vector<const Entry*> Database::EntriesIn(Slot slot, size_t limit) const {
  std::vector<const Entry*> entries;
  uint64_t cursor = 0;
  do {
    cursor = store_->ScanSlot(slot, cursor, [&](const Entry& entry) {
      if (entries.size() < limit) entries.push_back(&entry);
    });
  } while (cursor != 0 && entries.size() < limit);
  return entries;
}

size_t Database::RemoveExpired(size_t limit) {
  for (size_t removed = 0; removed < limit; ++removed) {
    Entry* entry = store_->FindExpired(context_.now);
    if (entry == nullptr) return removed;
    Expire(Locate(entry->key()), *entry);
  }
  return limit;
}

size_t Database::RemoveFrom(Slot slot, size_t limit) {
  const size_t count = std::min(limit, store_->CountIn(slot));
  for (size_t i = 0; i < count; ++i) {
    Entry& entry = store_->SampleIn(slot, context_.random);
    Discard(Locate(entry.key()), entry, Event::kDelete);
  }
  return count;
}

std::unique_ptr<KeyStore> Database::Flush() {
  context_.changes.BeforeFlush(index_);
  return std::exchange(store_, std::make_unique<KeyStore>(context_.by_slot));
}

void Database::SwapWith(Database& other) {
  store_.swap(other.store_);
  context_.changes.AfterSwap(index_, other.index_);
}

Entry* Database::FindLive(const Key& key) {
  Entry* entry = store_->Find(key);
  if (entry == nullptr || !entry->ExpiredAt(context_.now)) return entry;
  Expire(key, *entry);
  return nullptr;
}

Entry* Database::Counted(Entry* entry) {
  ++(entry != nullptr ? context_.statistics.hits : context_.statistics.misses);
  return entry;
}

Entry* Database::Touched(Entry* entry) const {
  if (entry != nullptr && context_.records_access) entry->Touch(context_.now);
  return entry;
}

void Database::Expire(const Key& key, Entry& entry) {
  ++context_.statistics.expired;
  Discard(key, entry, Event::kExpired);
}

void Database::Discard(const Key& key, Entry& entry, Event event) {
  KeyEditor editor(*this, key, &entry);
  // The key's name may be a view into the entry, which must therefore go last.
  const Entry::Owned removed = editor.Take();
  editor.Changed(event);
  context_.effects.Emit(index_, "DEL", key);
}

}  // namespace shoal
