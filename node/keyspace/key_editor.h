// A key that is open for writing, whether or not it exists. Opening it has passed the change path,
// and so does Changed, which must follow any change: an editor that is destroyed with a change
// unannounced stops the process. A key may be open in only one editor at a time.
#pragma once

#include "common/base/byte_buffer.h"
#include "common/base/pinned.h"
#include "node/keyspace/change_path.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/key.h"
#include "node/keyspace/memory_settings.h"

namespace shoal {

class Database;

class KeyEditor : Pinned {
 public:
  ~KeyEditor();

  bool exists() const { return entry_ != nullptr; }
  // Null if the key does not exist. Any change may move it.
  const Entry* entry() const { return entry_; }
  Deadline deadline() const { return exists() ? entry_->deadline() : std::nullopt; }

  // These create the key, or replace what it held.
  void SetString(const StringValue& value, Deadline deadline);
  void Set(Entry::Owned entry);
  // Creates the key, which must not exist, from an entry of the same name.
  void Put(Entry::Owned entry);

  // These need the key to exist.
  void SetDeadline(Deadline deadline);
  ByteBuffer& EditString();
  template <typename Collection>
  Collection& Edit() {
    return entry_->As<Collection>();
  }
  Entry::Owned Take();
  // As `lazyfree-lazy-server-del` says.
  void Remove();
  void Remove(Freeing freeing);

  void Changed(const Event& event);
  // In its place, after an EditString that left the bytes as they were.
  void Unchanged() { unannounced_ = false; }

 private:
  friend class Database;

  KeyEditor(Database& database, const Key& key, Entry* entry);

  // Takes over from the present entry, as the same key with the same history, and returns that.
  Entry::Owned Replace(Entry::Owned entry);

  Database& database_;
  Key key_;
  Entry* entry_;
  bool unannounced_ = false;
};

}  // namespace shoal
