// Appends the effects to a file. One thread writes and another syncs, so a slow fsync does not hold
// up writes; whatever arrives while one of them is at work goes in its next batch. The reply gate
// opens behind the write, or under `appendfsync always` behind the fsync.
//
// While the disk is behind, writes wait; while it fails or stands still, they are refused.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include "common/base/background_thread.h"
#include "common/base/files.h"
#include "node/persistence/surroundings.h"

namespace shoal {

class AofLog final : public EffectSink {
 public:
  // Runs on the writing thread.
  using Opener = std::function<Result<File>()>;

  struct Listeners {
    std::function<void()> on_synced;
    // The file can no longer be trusted, and has been let go. Writes are refused until Mended.
    std::function<void()> on_broken;
  };

  AofLog(const PersistenceSurroundings& surroundings, Listeners listeners);

  // The effects from now on go to the end of another file, once the present one is synced. If it
  // cannot be opened they go where they went before.
  void SwitchTo(Opener open, Done done);
  // Records no more effects. Those that it has are written and synced, unless the disk is failing.
  void Stop(Done done = nullptr);
  void Mended();

  // Has all that is recorded by now synced, whatever the policy.
  void RequestSync();
  void Tick();

  // Offsets, as the reply gate counts them.
  uint64_t written() const { return written_; }
  uint64_t synced() const { return synced_; }
  // Why the file cannot be written; empty if it can.
  const std::string& error() const { return error_; }
  bool is_stalled() const { return is_stalled_; }
  bool is_syncing() const { return sync_started_at_.has_value(); }
  uint64_t slow_sync_count() const { return slow_sync_count_; }

  void OnEffect(DatabaseIndex database, resp::Arguments command) override;
  bool IsAmong(Audience audience) const override { return audience.aof; }

 private:
  // Bytes to write, or else a switch.
  struct Work {
    ByteBuffer bytes;
    bool switches = false;
    Opener open;  // Null for a switch to no file.
    Done done;
  };
  struct OpenFile {
    File file;
    uint64_t size;
  };

  bool is_switching() const { return !queue_.empty() && queue_.front()->switches; }
  void Enqueue(Opener open, Done done);
  void WorkOn();
  void Write(const std::shared_ptr<Work>& work);
  void OnWritten(const Status& outcome);
  void Switch(const std::shared_ptr<Work>& work);
  void OnSwitched(const Status& old_synced, const Result<std::shared_ptr<OpenFile>>& opened);
  void SyncIfDue();
  void OnSynced(uint64_t offset, const Status& outcome);

  SyncPolicy policy() const;
  void Fail(const Error& cause);
  void Break(const Error& cause);
  // Brings the gate, and what writes may do, up to date.
  void Judge();

  PersistenceSurroundings with_;
  ReplyGate& gate_;
  Listeners listeners_;

  bool is_recording_ = false;
  std::optional<DatabaseIndex> selected_;
  int64_t stamped_second_ = 0;

  std::deque<std::shared_ptr<Work>> queue_;
  std::shared_ptr<OpenFile> file_;
  bool is_work_posted_ = false;
  std::optional<SteadyTime> work_started_at_;  // Of the first in the queue, if it is under way.
  std::optional<SteadyTime> sync_started_at_;
  SteadyTime last_sync_at_;

  uint64_t written_ = 0;
  uint64_t synced_ = 0;
  uint64_t wanted_synced_ = 0;
  std::string error_;
  bool is_broken_ = false;
  bool is_stalled_ = false;
  uint64_t slow_sync_count_ = 0;

  BackgroundThread writing_thread_{"shoal-aof"};
  BackgroundThread syncing_thread_{"shoal-fsync"};
};

}  // namespace shoal
