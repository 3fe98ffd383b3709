// Gives the AOF a new base. At the instant of a snapshot the log switches to a new increment; once
// both are on the disk the manifest lists just those two, and the old parts are removed.
#pragma once

#include <functional>
#include <memory>
#include "node/persistence/aof_folder.h"
#include "node/persistence/aof_log.h"
#include "node/persistence/snapshots.h"

namespace shoal {

class AofRewriter : Pinned {
 public:
  using Kind = AofFolder::Rewrite;
  struct Rewritten {
    uint64_t base_size;
    uint64_t offset;  // Of the effects, where the base ends.
  };

  AofRewriter(const PersistenceSurroundings& surroundings, AofFolder& folder, AofLog& log,
              std::function<void(const Result<Rewritten>&)> on_end)
      : with_(surroundings), folder_(folder), log_(log), on_end_(std::move(on_end)) {}

  bool is_active() const { return rewrite_ != nullptr; }
  bool is_past_start() const { return is_active() && rewrite_->offset; }
  // It is active, and waits for another snapshot to end.
  bool is_queued() const;

  // For other work on the folder, which must keep its order with that of rewrites.
  void RunInTurn(std::function<void()> job) { thread_.Run(std::move(job)); }

  // In place of any that is active.
  void Start(Kind kind);
  // There is no call to `on_end`.
  void Cancel();

 private:
  struct Rewrite {
    Kind kind;
    bool has_rdb_base;
    std::optional<AofFolder::Plan> plan;
    Snapshots::Ticket ticket = 0;
    std::optional<uint64_t> offset;  // Once the snapshot has started.
    int parts_awaited = 1;
  };

  // The step, for as long as the rewrite that is now active remains so.
  template <typename Outcome>
  std::function<void(const Outcome&)> Then(void (AofRewriter::*step)(const Outcome&));

  void TakeSnapshot(const Result<AofFolder::Plan>& plan);
  void SwitchLog(const AofFolder::Plan& plan);
  void OnPartDone(const Status& outcome);
  void End(const Result<uint64_t>& base_size);

  PersistenceSurroundings with_;
  AofFolder& folder_;
  AofLog& log_;
  std::function<void(const Result<Rewritten>&)> on_end_;
  std::shared_ptr<Rewrite> rewrite_;
  BackgroundThread thread_{"shoal-rewrite"};
};

}  // namespace shoal
