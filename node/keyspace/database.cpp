#include "node/keyspace/database.h"

#include <algorithm>
#include <utility>

#include "node/values/hash.h"

namespace shoal {
namespace {

constexpr Event kDropped{event::kGeneric, "del", Event::Kind::kUnasked};
constexpr Event kFieldsExpired{event::kHash, "hexpired", Event::Kind::kUnasked};

// The most fields that expire in passing, or go in one effect.
constexpr size_t kFieldBatch = 256;
// RANDOMKEY's attempts while expired keys cannot be removed.
constexpr int kFrozenAttempts = 100;

}  // namespace

Database::Database(DatabaseIndex index, DatabaseContext& context)
    : index_(index), context_(context), store_(std::make_shared<KeyStore>(context.by_slot)) {}

const Entry* Database::Read(const Key& key) { return Touched(Counted(key)); }

const Entry* Database::Inspect(const Key& key) { return Counted(key); }

KeyEditor Database::Open(const Key& key) {
  return {*this, key, Touched(FindLive(key, Purpose::kWriting))};
}

KeyEditor Database::ReadAndOpen(const Key& key) {
  return {*this, key, Touched(Counted(key, Purpose::kWriting))};
}

Database::Counts Database::CountShown() const {
  Counts counts{store_->size(), store_->deadlines().size(), store_->field_deadlines().size()};
  store_->ForEachSlotIn(context_.hidden, [&](Slot slot) {
    counts.keys -= store_->CountIn(slot);
    counts.deadlines -= store_->deadlines().CountIn(slot);
    counts.field_deadlines -= store_->field_deadlines().CountIn(slot);
  });
  return counts;
}

uint64_t Database::Scan(uint64_t cursor, size_t count, KeyStore::Visitor visit) const {
  // Deleting keys in the order of a scan leaves a long stretch of empty buckets.
  constexpr size_t kStepsForEachKey = 10;
  size_t steps = 0;
  size_t seen = 0;
  const auto visit_if_live = [&](const Entry& entry) {
    ++seen;
    if (!entry.ExpiredAt(context_.expiry_time)) visit(entry);
  };
  do {
    cursor = store_->Scan(cursor, visit_if_live, context_.hidden);
  } while (cursor != 0 && seen < count && ++steps / kStepsForEachKey < count);
  return cursor;
}

void Database::ForEach(KeyStore::Visitor visit) const {
  store_->ForEachSlotIn(~context_.hidden, [&](Slot slot) {
    store_->ForEachIn(slot, [&](const Entry& entry) {
      if (!entry.ExpiredAt(context_.expiry_time)) visit(entry);
    });
  });
}

const Entry* Database::RandomEntry() {
  const size_t hidden_count = store_->size() - CountShown().keys;
  for (int attempts = 1; store_->size() > hidden_count; ++attempts) {
    Entry& entry = store_->Sample(context_.random, context_.hidden);
    if (!entry.ExpiredAt(context_.expiry_time)) return &entry;
    if (context_.frozen && attempts == kFrozenAttempts) break;
    if (!context_.frozen) Expire(Locate(entry.key()), entry);
  }
  return nullptr;
}

std::vector<const Entry*> Database::EntriesIn(Slot slot, size_t limit) const {
  std::vector<const Entry*> entries;
  if (CountIn(slot) == 0) return entries;
  uint64_t cursor = 0;
  do {
    cursor = store_->ScanSlot(slot, cursor, [&](const Entry& entry) {
      if (entries.size() < limit) entries.push_back(&entry);
    });
  } while (cursor != 0 && entries.size() < limit);
  return entries;
}

size_t Database::RemoveExpired(size_t limit) {
  size_t removed = 0;
  while (removed < limit) {
    Entry* entry = store_->FindExpired(context_.expiry_time, context_.hidden);
    if (entry == nullptr)
      entry = store_->field_deadlines().FindDue(context_.expiry_time, context_.hidden);
    if (entry == nullptr) break;
    const Key key = Locate(entry->key());
    if (!Prepare(key, *entry)) break;
    if (entry->ExpiredAt(context_.expiry_time)) {
      Expire(key, *entry);
      ++removed;
    } else {
      removed += ExpireFields(key, *entry, limit - removed);
    }
  }
  return removed;
}

size_t Database::RemoveFrom(Slot slot, size_t limit) {
  size_t removed = 0;
  for (; removed < limit && store_->CountIn(slot) > 0; ++removed) {
    Entry& entry = store_->SampleIn(slot, context_.random);
    const Key key = Locate(entry.key());
    if (!Prepare(key, entry)) break;
    Discard(key, entry, kDropped, Freeing::kInBackground);
  }
  return removed;
}

bool Database::Evict(Entry& entry) {
  const Key key = Locate(entry.key());
  if (!Prepare(key, entry)) return false;
  if (entry.ExpiredAt(context_.expiry_time)) {
    Expire(key, entry);
  } else {
    ++context_.statistics.evicted;
    Discard(key, entry, event::kEvicted, LazyIf(context_.memory.lazy.on_eviction));
  }
  return true;
}

std::shared_ptr<KeyStore> Database::Flush() {
  context_.changes.BeforeFlush(index_);
  return std::exchange(store_, std::make_shared<KeyStore>(context_.by_slot));
}

void Database::Adopt(std::unique_ptr<KeyStore> loaded) {
  SHOAL_CHECK(store_->size() == 0);
  store_ = std::move(loaded);
  context_.changes.AfterSwap(index_, index_);
}

void Database::SwapWith(Database& other) {
  store_.swap(other.store_);
  context_.changes.AfterSwap(index_, other.index_);
}

Entry* Database::FindLive(const Key& key, Purpose purpose) {
  Entry* entry = store_->Find(key);
  const WallTime time = context_.expiry_time;
  if (entry == nullptr || (!entry->ExpiredAt(time) && !entry->HasExpiredFields(time))) return entry;

  const bool removes = purpose == Purpose::kWriting ||
                       (!context_.frozen && (context_.is_writing || Prepare(key, *entry)));
  if (entry->ExpiredAt(time)) {
    if (removes) Expire(key, *entry);
    return nullptr;
  }
  if (removes) return WithFieldsChecked(key, *entry);
  const Hash& hash = entry->As<Hash>();
  return hash.CountExpired(time) < hash.size() ? entry : nullptr;
}

Entry* Database::WithFieldsChecked(const Key& key, Entry& entry) {
  const Hash& hash = entry.As<Hash>();
  const size_t expired = hash.CountExpired(context_.expiry_time);
  if (expired <= kFieldBatch) {
    ExpireFields(key, entry, kFieldBatch);
  } else if (expired == hash.size()) {
    context_.statistics.expired_fields += expired;
    KeyEditor(*this, key, &entry).Changed(kFieldsExpired);
    Discard(key, entry, kDropped, LazyIf(context_.memory.lazy.on_expiry));
  }
  return store_->Find(key);
}

bool Database::IsReadyForWrite(const Key& key, bool only_reads) {
  Entry* entry = store_->Find(key);
  if (entry == nullptr) return true;
  const WallTime time = context_.expiry_time;
  const bool opens = !only_reads || entry->ExpiredAt(time) || entry->HasExpiredFields(time);
  return !opens || Prepare(key, *entry);
}

void Database::ExpireWhole(const Key& key) {
  Entry* entry = FindLive(key, Purpose::kWriting);
  while (entry != nullptr && entry->HasExpiredFields(context_.expiry_time))
    ExpireFields(key, *entry, kFieldBatch);
}

void Database::ExpireFieldsAmong(KeyEditor& editor, resp::Arguments names) {
  for (const std::string_view name : names) {
    const auto field = editor.Edit<Hash>().Find(name);
    if (field && field->ExpiredAt(context_.expiry_time)) EraseExpired(editor, {std::string(name)});
  }
}

Entry* Database::Counted(const Key& key, Purpose purpose) {
  Entry* entry = FindLive(key, purpose);
  ++(entry != nullptr ? context_.statistics.hits : context_.statistics.misses);
  if (entry == nullptr) context_.changes.AfterChange(index_, key, event::kMiss);
  return entry;
}

Entry* Database::Touched(Entry* entry) const {
  if (entry == nullptr || !context_.records_access) return entry;
  const MemorySettings& memory = context_.memory;
  entry->set_usage(memory.counts_uses()
                       ? entry->usage().CountedOnce(context_.now, memory.frequency, context_.random)
                       : Usage::At(context_.now));
  return entry;
}

bool Database::Prepare(const Key& key, Entry& entry) {
  WriteBarrier* barrier = context_.changes.barrier();
  return barrier == nullptr ||
         (barrier->HasRoom() && barrier->Prepare({store_.get(), key.slot, &entry}));
}

void Database::Expire(const Key& key, Entry& entry) {
  ++context_.statistics.expired;
  Discard(key, entry, event::kExpired, LazyIf(context_.memory.lazy.on_expiry));
}

size_t Database::ExpireFields(const Key& key, Entry& entry, size_t limit) {
  KeyEditor editor(*this, key, &entry);
  const Hash& hash = editor.Edit<Hash>();
  const std::vector<std::string> names = hash.Expired(context_.expiry_time, limit);
  EraseExpired(editor, names);
  if (hash.empty()) {
    const Entry::Owned removed = editor.Take();
    editor.Changed(kDropped);
  }
  return names.size();
}

void Database::EraseExpired(KeyEditor& editor, const std::vector<std::string>& names) {
  for (const std::string& name : names) editor.Edit<Hash>().Erase(name);
  context_.statistics.expired_fields += names.size();
  editor.Changed(kFieldsExpired);
  context_.effects.EmitForAll(index_, "HDEL", editor.key_, names);
}

size_t Database::CountEvictable() const {
  if (store_->size() == 0 || context_.memory.policy == EvictionPolicy::kNone) return 0;
  const Counts shown = CountShown();
  return context_.memory.evicts_only_volatile() ? shown.deadlines : shown.keys;
}

void Database::Discard(const Key& key, Entry& entry, const Event& event, Freeing freeing) {
  KeyEditor editor(*this, key, &entry);
  // The key's name may be a view into the entry, which must therefore go last.
  Entry::Owned removed = editor.Take();
  editor.Changed(event);
  context_.effects.EmitForAll(index_, freeing == Freeing::kNow ? "DEL" : "UNLINK", key);
  context_.reclaimer.Free(std::move(removed), freeing);
}

}  // namespace shoal
