#include "node/persistence/aof_log.h"

#include "common/base/log.h"
#include "node/persistence/aof_format.h"
#include "node/persistence/snapshots.h"

namespace shoal {
namespace {

constexpr Seconds kSyncPeriod{1};
// How long one write or fsync may take before new writes wait, and before they are refused.
constexpr Seconds kSlowDisk{2};
constexpr Seconds kStalledDisk{5};
// Writes also wait while so many bytes are not yet written.
constexpr uint64_t kBacklogLimit = uint64_t{32} << 20;

constexpr auto kParty = Availability::Party::kAppendOnlyFile;

}  // namespace

AofLog::AofLog(const PersistenceSurroundings& surroundings, Listeners listeners)
    : with_(surroundings), gate_(surroundings.engine.gate()), listeners_(std::move(listeners)) {
  with_.keyspace.memory().Track(MemoryLimit::Overhead::kAofBuffer, [this] {
    uint64_t bytes = 0;
    for (const std::shared_ptr<Work>& work : queue_) bytes += BlockSizeFor(work->bytes.capacity());
    return bytes;
  });
}

void AofLog::SwitchTo(Opener open, Done done) {
  if (!std::exchange(is_recording_, true)) with_.keyspace.effects().Subscribe(*this);
  selected_.reset();
  stamped_second_ = 0;
  Enqueue(std::move(open), std::move(done));
}

void AofLog::Stop(Done done) {
  with_.keyspace.effects().Unsubscribe(*this);
  is_recording_ = false;
  if (!error_.empty()) file_.reset();
  Enqueue(nullptr, std::move(done));
}

void AofLog::Mended() {
  is_broken_ = false;
  if (!std::exchange(error_, "").empty())
    Log(LogLevel::kNotice, "The AOF no longer refuses writes");
  Judge();
}

void AofLog::RequestSync() {
  wanted_synced_ = gate_.end();
  SyncIfDue();
}

void AofLog::Tick() {
  WorkOn();
  SyncIfDue();
  Judge();
}

void AofLog::OnEffect(DatabaseIndex database, resp::Arguments command) {
  if (command[0] == "PUBLISH" || command[0] == "SPUBLISH") return;  // They are for replicas.
  const bool is_last_in_work = work_started_at_ && queue_.size() == 1;
  if (queue_.empty() || is_last_in_work || queue_.back()->switches)
    queue_.push_back(std::make_shared<Work>());
  ByteBuffer& bytes = queue_.back()->bytes;
  const size_t size_before = bytes.size();

  if (with_.settings.aof.has_timestamps) {
    const int64_t second = WholeSeconds(with_.keyspace.now().time_since_epoch());
    if (std::exchange(stamped_second_, second) != second) aof::WriteTimestamp(bytes, second);
  }
  if (std::exchange(selected_, database) != database) aof::WriteSelect(bytes, database);
  aof::WriteCommand(bytes, command);
  gate_.Extend(bytes.size() - size_before);

  if (gate_.end() - written_ > kBacklogLimit) Judge();
  // By then the rest of this turn's commands have run.
  if (!work_started_at_ && error_.empty() && !std::exchange(is_work_posted_, true)) {
    with_.loop.Post([this] {
      is_work_posted_ = false;
      WorkOn();
    });
  }
}

void AofLog::Enqueue(Opener open, Done done) {
  Work& work = *queue_.emplace_back(std::make_shared<Work>());
  work.switches = true;
  work.open = std::move(open);
  work.done = std::move(done);
  WorkOn();
}

void AofLog::WorkOn() {
  if (work_started_at_ || queue_.empty()) return;
  // Of two fsyncs on one file only one would hear of an error, so a switch and a sync take turns.
  if (is_switching() && is_syncing()) return;
  work_started_at_ = with_.clock.Steady();
  is_switching() ? Switch(queue_.front()) : Write(queue_.front());
}

// Without a file there is nothing to keep up: the AOF will start anew from a rewrite.
void AofLog::Write(const std::shared_ptr<Work>& work) {
  writing_thread_.Run([this, work, open = file_] {
    const Status outcome = open ? open->file.WriteAt(open->size, work->bytes.view()) : Status();
    if (open && outcome) open->size += work->bytes.size();
    if (open && !outcome) std::ignore = open->file.Truncate(open->size);
    with_.loop.Post([this, outcome] { OnWritten(outcome); });
  });
}

void AofLog::OnWritten(const Status& outcome) {
  work_started_at_.reset();
  if (!outcome) {
    Fail(outcome.error());
    if (!is_recording_) file_.reset();
    return;  // The next tick tries again.
  }
  written_ += queue_.front()->bytes.size();
  queue_.pop_front();
  if (!error_.empty() && !is_broken_) Mended();
  Tick();
}

void AofLog::Switch(const std::shared_ptr<Work>& work) {
  const auto open_next = [work]() -> Result<std::shared_ptr<OpenFile>> {
    if (!work->open) return nullptr;
    Result<File> file = work->open();
    const Result<uint64_t> size = file ? file->Size() : file.error();
    if (!size) return size.error();
    return std::make_shared<OpenFile>(std::move(*file), *size);
  };
  // A power cut must not leave a hole in one file and later writes in the next.
  writing_thread_.Run([this, open_next, old = file_] {
    const Status old_synced = old ? old->file.Sync() : Status();
    with_.loop.Post([this, old_synced, opened = old_synced ? open_next() : old_synced.error()] {
      OnSwitched(old_synced, opened);
    });
  });
}

void AofLog::OnSwitched(const Status& old_synced, const Result<std::shared_ptr<OpenFile>>& opened) {
  work_started_at_.reset();
  const Done done = std::move(queue_.front()->done);
  queue_.pop_front();
  if (opened) file_ = *opened;
  if (old_synced) {
    synced_ = written_;
    listeners_.on_synced();
  } else {
    Break(old_synced.error());
  }
  if (done) done(opened ? Status() : opened.error());
  Tick();
}

void AofLog::SyncIfDue() {
  if (is_syncing() || is_switching() || synced_ == written_) return;
  const SteadyTime now = with_.clock.Steady();
  const bool is_due = synced_ < wanted_synced_ || policy() == SyncPolicy::kAlways ||
                      (policy() == SyncPolicy::kEverySecond && now - last_sync_at_ >= kSyncPeriod);
  if (!is_due) return;
  sync_started_at_ = last_sync_at_ = now;
  syncing_thread_.Run([this, open = file_, offset = written_] {
    with_.loop.Post([this, offset, outcome = open ? open->file.Sync() : Status()] {
      OnSynced(offset, outcome);
    });
  });
}

void AofLog::OnSynced(uint64_t offset, const Status& outcome) {
  sync_started_at_.reset();
  if (with_.clock.Steady() - last_sync_at_ > kSlowDisk) ++slow_sync_count_;
  if (outcome) {
    synced_ = std::max(synced_, offset);
    listeners_.on_synced();
  } else {
    Break(outcome.error());
  }
  Tick();
}

SyncPolicy AofLog::policy() const {
  const AofSettings& settings = with_.settings.aof;
  return settings.skips_sync_in_snapshot && with_.snapshots.is_busy() ? SyncPolicy::kNever
                                                                      : settings.sync_policy;
}

void AofLog::Fail(const Error& cause) {
  if (std::exchange(error_, cause.message) != cause.message)
    Log(LogLevel::kWarning, "Writes are refused until the AOF works again: {}", error_);
  gate_.FailHeld(
      fmt::format("MISCONF Errors writing to the AOF file: {}. The command has run, but what it "
                  "changed may not outlast a restart.",
                  error_));
  Judge();
}

// After a failed fsync the kernel may have dropped the pages, and would report the next as a
// success.
void AofLog::Break(const Error& cause) {
  is_broken_ = true;
  file_.reset();
  Fail(cause);
  listeners_.on_broken();
}

void AofLog::Judge() {
  gate_.OpenUpTo(policy() == SyncPolicy::kAlways ? synced_ : written_);

  const SteadyTime now = with_.clock.Steady();
  const bool minds_sync = policy() != SyncPolicy::kNever || is_switching();
  const auto lag = now - std::min(work_started_at_.value_or(now),
                                  minds_sync ? sync_started_at_.value_or(now) : now);
  const bool is_stalled = is_recording_ && lag > kStalledDisk;
  if (!std::exchange(is_stalled_, is_stalled) && is_stalled)
    Log(LogLevel::kWarning, "Writes are refused: the AOF's disk has not answered for {} s",
        kStalledDisk.count());

  Availability& availability = with_.engine.availability();
  if (with_.settings.aof.enabled && !error_.empty()) {
    availability.RefuseWrites(kParty, "MISCONF Errors writing to the AOF file: " + error_);
  } else if (is_stalled) {
    availability.RefuseWrites(
        kParty,
        fmt::format(
            "MISCONF Errors writing to the AOF file: the disk has not answered for {} seconds",
            kStalledDisk.count()));
  } else if (is_recording_ && (lag > kSlowDisk || gate_.end() - written_ > kBacklogLimit)) {
    availability.DelayWrites(kParty);
  } else {
    availability.Allow(kParty);
  }
}

}  // namespace shoal
