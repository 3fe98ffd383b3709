// Writes an exact image of some slots as they are when it is made, while commands go on. It visits
// the entries in steps, and saves ahead of their turn those that are about to be changed. It holds
// the stores that it started with, so flushing or swapping a database does not concern it.
//
// A huge value is saved in pieces. Its record cannot be interrupted, so what is saved meanwhile is
// deferred until its end. There is one walk at a time.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "node/keyspace/image.h"
#include "node/keyspace/keyspace.h"
#include "node/keyspace/spool.h"

namespace shoal {

class SnapshotWalk final : public WriteBarrier {
 public:
  enum class Progress : uint8_t { kOutOfTime, kAheadOfSink, kFinished };

  // Between commands, and not inside a transaction.
  SnapshotWalk(Keyspace& keyspace, const SlotSet& slots, ImageFormat& format, Spool& spool);
  ~SnapshotWalk() override { keyspace_.changes().set_barrier(nullptr); }

  // It has to be taken to its end even if the spool is abandoned, since it then still marks the
  // entries for the next walk.
  Progress Advance(FunctionRef<bool()> has_time);

  uint64_t saved_count() const { return saved_count_; }
  // Whether a write that had to wait may have better luck since this was last asked.
  bool TakeNews();

  void BeforeWrite(const Place& place) override;
  bool Prepare(const Place& place) override;
  bool HasRoom() override;

 private:
  struct Origin {
    DatabaseIndex database;
    std::shared_ptr<KeyStore> store;
  };
  struct Table {
    const KeyStore* store;
    Slot slot;
  };
  struct Task {
    Place place;
    bool is_awaited = false;  // It is huge, and a write waits for it.
  };

  bool MayAdvance() const;
  void QueueNextEntries();
  void StartFirstTask();
  void ContinueFirstTask();
  void EndFirstTask();
  void Finish();

  // Tells whether it saved the entry within so many steps. If not, it leaves no trace.
  bool SaveAhead(const Place& place, size_t most_steps);
  std::deque<Task>::iterator FindTask(const Place& place);
  void MarkSaved(const Place& place);
  void Select(const Place& place);
  void PassRecordsOn();

  Keyspace& keyspace_;
  ImageFormat& format_;
  Spool& spool_;
  std::unordered_map<const KeyStore*, Origin> origins_;
  std::deque<Table> tables_;  // Those that are left.
  uint64_t cursor_ = 0;       // In the first of them.
  std::deque<Task> tasks_;    // Unsaved entries that are next in turn.

  ByteBuffer records_;  // Whole ones.
  ByteBuffer piece_;    // Of the first task.
  Steps first_task_;    // What is left of it, if it is under way.
  bool is_amid_record_ = false;

  uint64_t saved_count_ = 0;
  bool has_news_ = false;
  bool turned_writes_away_ = false;
};

}  // namespace shoal
