// The AOF as a whole: switching it on and off, deciding when to rewrite it, and BGREWRITEAOF.
#pragma once

#include <vector>
#include "node/persistence/aof_folder.h"
#include "node/persistence/aof_log.h"
#include "node/persistence/aof_rewriter.h"

namespace shoal {

class AppendOnlyFile : Pinned {
 public:
  explicit AppendOnlyFile(const PersistenceSurroundings& surroundings);

  AofFolder& folder() { return folder_; }
  bool is_off() const { return state_ == State::kOff; }

  bool is_whole() const { return state_ == State::kOn; }
  // Offsets are the reply gate's. Waits without keys are looked at again whenever more is durable.
  bool IsDurable(uint64_t offset) const { return is_whole() && log_.synced() >= offset; }
  void RequestSync() { log_.RequestSync(); }

  // After a load, one of the two: from parts of these sizes, or from elsewhere. `done` comes when
  // the AOF holds the data and takes further writes, or at once if it is not wanted.
  void Resume(const std::vector<uint64_t>& sizes, Done done);
  void StartAnew(Done done);

  // Until all that has been written is on the disk, or that has failed. There may be no AOF.
  void Flush(Done done);
  // The same, and until no snapshot is about to change the files.
  void FlushAndAwaitRewrite(Done done);
  void CancelRewrite() { rewriter_.Cancel(); }
  // For a dump whose snapshot is starting: what to do once that is saved.
  std::function<void()> ForeseeDump();
  // Until the setting is next applied.
  void TurnOff();
  // Acts on `appendonly`.
  void ApplySetting();
  void Tick();

 private:
  enum class State : uint8_t {
    kOff,
    kStarting,  // The files are not whole until a rewrite has succeeded.
    kOn,
  };

  void StartRewrite(std::string_view reason);
  void OnRewritten(const Result<AofRewriter::Rewritten>& rewritten);
  void OnBroken();
  std::optional<std::string> ReasonToRewrite() const;
  void EndWaits();
  void EndFlushes(const Status& outcome);
  uint64_t size() const {
    return size_at_mark_ + (log_.written() - std::min(mark_, log_.written()));
  }

  void RewriteInBackground(Call& call);
  void Describe(InfoFields& fields) const;

  PersistenceSurroundings with_;
  const AofSettings& settings_;
  AofFolder folder_;
  AofLog log_;
  AofRewriter rewriter_;

  State state_ = State::kOff;
  uint64_t times_whole_ = 0;  // How often the files have come to hold this process's data.
  std::vector<Done> flushes_;
  uint64_t flush_offset_ = 0;
  JobHistory rewrites_;
  uint64_t rewrite_count_ = 0;
  uint64_t base_size_ = 0;
  // The size of all parts when the log was at that offset.
  uint64_t size_at_mark_ = 0;
  uint64_t mark_ = 0;
};

}  // namespace shoal
