// The one place that every change to the data passes: writes, expiries, flushes and swaps. Whatever
// must know of changes subscribes here, and no command handler has to remember it.
#pragma once

#include <cstdint>
#include <vector>

#include "common/base/pinned.h"
#include "node/keyspace/entry.h"
#include "node/keyspace/event.h"
#include "node/keyspace/key.h"

namespace shoal {

// An observer must not change the data from inside a call.
class ChangeObserver : Pinned {
 public:
  virtual ~ChangeObserver() = default;

  virtual void AfterChange(DatabaseIndex database, const Key& key, const Event& event) = 0;
  virtual void BeforeFlush(DatabaseIndex /*database*/) {}
  virtual void AfterSwap(DatabaseIndex /*first*/, DatabaseIndex /*second*/) {}
};

class KeyStore;

// Stands before every write while a snapshot is being taken, to save what the write would destroy.
class WriteBarrier : Pinned {
 public:
  struct Place {
    const KeyStore* store;
    Slot slot;
    Entry* entry;
  };

  virtual ~WriteBarrier() = default;

  // The entry is about to be opened for writing, or removed: the last chance to see it as it is.
  virtual void BeforeWrite(const Place& place) = 0;
  // For those who can wait. False if BeforeWrite would take long; the barrier then sees to the
  // entry in the background, and is worth asking again later.
  virtual bool Prepare(const Place& place) = 0;
  // False while what it has saved is piling up, and writes had better wait.
  virtual bool HasRoom() = 0;
};

class ChangePath : Pinned {
 public:
  void Subscribe(ChangeObserver& observer) { observers_.push_back(&observer); }
  void Unsubscribe(ChangeObserver& observer) { std::erase(observers_, &observer); }

  // The changes that commands have made. Expiry is not among them, so a read never raises it.
  uint64_t count() const { return count_; }

  // Null unless a snapshot is being taken.
  WriteBarrier* barrier() const { return barrier_; }
  void set_barrier(WriteBarrier* barrier) { barrier_ = barrier; }

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) {
    if (event.kind == Event::Kind::kWrite || event.kind == Event::Kind::kBookkeeping) ++count_;
    for (ChangeObserver* observer : observers_) observer->AfterChange(database, key, event);
  }

  void AfterLibraryChange() { ++count_; }
  void BeforeFlush(DatabaseIndex database) {
    ++count_;
    for (ChangeObserver* observer : observers_) observer->BeforeFlush(database);
  }

  void AfterSwap(DatabaseIndex first, DatabaseIndex second) {
    ++count_;
    for (ChangeObserver* observer : observers_) observer->AfterSwap(first, second);
  }

 private:
  std::vector<ChangeObserver*> observers_;
  WriteBarrier* barrier_ = nullptr;
  uint64_t count_ = 0;
};

}  // namespace shoal
