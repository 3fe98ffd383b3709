#include "node/persistence/aof_rewriter.h"

#include "node/persistence/command_image.h"
#include "node/persistence/image_file.h"
#include "node/persistence/rdb_image.h"

namespace shoal {

template <typename Outcome>
std::function<void(const Outcome&)> AofRewriter::Then(void (AofRewriter::*step)(const Outcome&)) {
  return [this, step, rewrite = std::weak_ptr(rewrite_)](const Outcome& outcome) {
    if (!rewrite.expired()) (this->*step)(outcome);
  };
}

bool AofRewriter::is_queued() const {
  return is_active() && !rewrite_->offset && with_.snapshots.is_busy();
}

void AofRewriter::Start(Kind kind) {
  Cancel();
  const bool has_rdb_base = with_.settings.aof.has_rdb_base;
  rewrite_ = std::make_shared<Rewrite>(kind, has_rdb_base);
  thread_.Run([this, kind, has_rdb_base, next = Then(&AofRewriter::TakeSnapshot)] {
    with_.loop.Post(std::bind_front(next, folder_.PlanRewrite(kind, has_rdb_base)));
  });
}

void AofRewriter::Cancel() {
  const std::shared_ptr<Rewrite> rewrite = std::move(rewrite_);
  if (!rewrite || !rewrite->plan) return;
  with_.snapshots.Cancel(rewrite->ticket);
  if (rewrite->kind == Kind::kFresh) log_.Stop();
  thread_.Run([this, plan = *rewrite->plan] { folder_.Discard(plan); });
}

void AofRewriter::TakeSnapshot(const Result<AofFolder::Plan>& plan) {
  if (!plan) return End(plan.error());
  rewrite_->plan = *plan;
  const PersistenceSettings& settings = with_.settings;
  Snapshots::Request request{
      .sink = std::make_unique<ImageFile>(folder_.PathOf(plan->base.name),
                                          settings.aof.writes_back_early),
      .on_end = Then(&AofRewriter::OnPartDone),
      .on_start = [this, plan = *plan] { SwitchLog(plan); },
  };
  if (rewrite_->has_rdb_base) {
    request.format = std::make_unique<RdbImage>(
        RdbImage::Options{.compresses = settings.compresses, .is_aof_base = true});
    request.sink = WithChecksum(std::move(request.sink), settings.has_checksums);
  } else {
    request.format = std::make_unique<CommandImage>(settings.aof.has_timestamps);
  }
  rewrite_->ticket = with_.snapshots.Take(std::move(request));
}

void AofRewriter::SwitchLog(const AofFolder::Plan& plan) {
  rewrite_->offset = with_.engine.gate().end();
  if (!plan.increment) return;
  ++rewrite_->parts_awaited;
  const bool continues = rewrite_->kind == Kind::kContinuing;
  log_.SwitchTo([&folder = folder_, part = *plan.increment,
                 continues] { return folder.CreateIncrement(part, continues); },
                Then(&AofRewriter::OnPartDone));
}

void AofRewriter::OnPartDone(const Status& outcome) {
  if (!outcome) return End(outcome.error());
  if (--rewrite_->parts_awaited > 0) return;
  thread_.Run(
      [this, plan = rewrite_->plan.value_or(AofFolder::Plan()), next = Then(&AofRewriter::End)] {
        with_.loop.Post(std::bind_front(next, folder_.Commit(plan)));
      });
}

void AofRewriter::End(const Result<uint64_t>& base_size) {
  if (!base_size) {
    Cancel();
    return on_end_(base_size.error());
  }
  const uint64_t offset = std::exchange(rewrite_, nullptr)->offset.value_or(0);
  on_end_(Rewritten{*base_size, offset});
}

}  // namespace shoal
