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

  // The entry is about to be opened for writing, or removed: the last chance to see it as it is.
  virtual void BeforeWrite(DatabaseIndex /*database*/, const Entry& /*entry*/) {}
  virtual void AfterChange(DatabaseIndex database, const Key& key, const Event& event) = 0;
  virtual void BeforeFlush(DatabaseIndex /*database*/) {}
  virtual void AfterSwap(DatabaseIndex /*first*/, DatabaseIndex /*second*/) {}
};

class ChangePath : Pinned {
 public:
  void Subscribe(ChangeObserver& observer) { observers_.push_back(&observer); }
  void Unsubscribe(ChangeObserver& observer) { std::erase(observers_, &observer); }

  // The changes that commands have made. Expiry is not among them, so a read never raises it.
  uint64_t count() const { return count_; }

  void BeforeWrite(DatabaseIndex database, const Entry& entry) {
    for (ChangeObserver* observer : observers_) observer->BeforeWrite(database, entry);
  }

  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) {
    if (event.kind == Event::Kind::kWrite || event.kind == Event::Kind::kBookkeeping) ++count_;
    for (ChangeObserver* observer : observers_) observer->AfterChange(database, key, event);
  }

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
  uint64_t count_ = 0;
};

}  // namespace shoal
