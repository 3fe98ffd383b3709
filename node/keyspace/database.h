// One numbered database, as commands see it: a key whose deadline has passed is not there, and the
// only way to change a key is a KeyEditor. Pointers to entries last until that key next changes.
//
// Finding a hash removes its expired fields, unless they are many and it has others too. Those are
// left to the background, and to whoever needs them gone.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "common/base/pinned.h"
#include "common/base/random.h"
#include "node/containers/hash.h"
#include "node/keyspace/change_path.h"
#include "node/keyspace/effect_stream.h"
#include "node/keyspace/key_editor.h"
#include "node/keyspace/key_store.h"
#include "node/keyspace/reclaimer.h"

namespace shoal {

struct KeyspaceStatistics {
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t expired = 0;
  uint64_t expired_fields = 0;
  uint64_t evicted = 0;
};

// What the databases of a keyspace have in common.
struct DatabaseContext {
  bool by_slot;
  Random random;
  const MemorySettings& memory;
  // Stands still while a command runs, so that no key expires under it.
  WallTime now;
  // A deadline before this has passed. While data is loaded none has: a later command in the same
  // file may have found the key still there.
  WallTime expiry_time;
  bool records_access = true;
  // What has expired is hidden, and removed only by a command that writes to its key.
  bool frozen = false;
  // A write must remove what it finds expired, or its effect would find that still there.
  bool is_writing = true;
  SlotSet hidden;
  ChangePath changes;
  EffectStream effects;
  KeyspaceStatistics statistics;
  Reclaimer reclaimer;
};

class Database : Pinned {
 public:
  Database(DatabaseIndex index, DatabaseContext& context);

  DatabaseIndex index() const { return index_; }
  // Includes the keys that have expired and are not yet removed.
  const KeyStore& store() const { return *store_; }

  // For a snapshot, which goes on with it whatever flushes and swaps do.
  std::shared_ptr<KeyStore> ShareStore() { return store_; }

  // Without those of hidden slots.
  struct Counts {
    size_t keys;
    size_t deadlines;
    size_t field_deadlines;
  };
  Counts CountShown() const;
  // Of those, the keys that the policy chooses from.
  size_t CountEvictable() const;
  size_t CountIn(Slot slot) const {
    return context_.hidden.Contains(slot) ? 0 : store_->CountIn(slot);
  }

  Key Locate(std::string_view name) const {
    return {name, HashOf(name), context_.by_slot ? Slot::OfKey(name) : Slot()};
  }

  // Each counts as a hit or a miss. Only Read counts as a use of the key.
  const Entry* Read(const Key& key);
  const Entry* Inspect(const Key& key);

  // Counts as nothing. For the node's own use.
  const Entry* Peek(const Key& key) { return FindLive(key); }

  KeyEditor Open(const Key& key);
  // For a command that replies with what it changes, and so counts as a hit or a miss.
  KeyEditor ReadAndOpen(const Key& key);

  // Whether a write can name the key without first saving a huge value for a snapshot. If it only
  // reads the key, it still removes what has expired.
  bool IsReadyForWrite(const Key& key, bool only_reads = false);

  // Removes all that has expired of it, frozen or not.
  void ExpireWhole(const Key& key);
  // Of the open hash, those among the names.
  void ExpireFieldsAmong(KeyEditor& editor, resp::Arguments names);

  // Visits about `count` keys, and returns the next cursor.
  uint64_t Scan(uint64_t cursor, size_t count, KeyStore::Visitor visit) const;
  void ForEach(KeyStore::Visitor visit) const;
  const Entry* RandomEntry();
  // At most `limit`, expired or not.
  std::vector<const Entry*> EntriesIn(Slot slot, size_t limit) const;

  // Each removes at most `limit` keys or fields, and returns how many it did. It stops short
  // at a huge value that a snapshot has yet to save.
  size_t RemoveExpired(size_t limit);
  size_t RemoveFrom(Slot slot, size_t limit);
  // Tells whether it could, as those two can.
  bool Evict(Entry& entry);

  // Empties the database and returns what it held, for the caller to free where it suits.
  std::shared_ptr<KeyStore> Flush();
  // It must be empty.
  void Adopt(std::unique_ptr<KeyStore> loaded);
  void SwapWith(Database& other);

 private:
  friend class KeyEditor;

  enum class Purpose : uint8_t { kReading, kWriting };

  Entry* FindLive(const Key& key, Purpose purpose = Purpose::kReading);
  Entry* Counted(const Key& key, Purpose purpose = Purpose::kReading);
  Entry* Touched(Entry* entry) const;
  bool Prepare(const Key& key, Entry& entry);
  void Expire(const Key& key, Entry& entry);
  Entry* WithFieldsChecked(const Key& key, Entry& entry);
  size_t ExpireFields(const Key& key, Entry& entry, size_t limit);
  void EraseExpired(KeyEditor& editor, const std::vector<std::string>& names);
  // For removals that no command asked for, and that therefore have to give their own effect.
  void Discard(const Key& key, Entry& entry, const Event& event, Freeing freeing);

  DatabaseIndex index_;
  DatabaseContext& context_;
  std::shared_ptr<KeyStore> store_;
};

}  // namespace shoal
