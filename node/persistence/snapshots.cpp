#include "node/persistence/snapshots.h"

#include "common/base/log.h"
#include "node/keyspace/snapshot_walk.h"
#include "node/persistence/forked_image.h"

namespace shoal {
namespace {

constexpr Microseconds kWalkStep{250};
constexpr Microseconds kPauseForSink{1000};
constexpr Seconds kLongestHoldUp{5};

}  // namespace

struct Snapshots::Running {
  Ticket ticket;
  Request request;
  uint64_t key_count;
  // The first two, or the third.
  std::optional<Spool> spool;
  std::optional<SnapshotWalk> walk;  // Until it has finished.
  std::unique_ptr<ForkedImage> child;
  std::optional<Status> outcome;
  SteadyTime had_room_at;

  ImageSource* source() { return spool ? static_cast<ImageSource*>(&*spool) : child.get(); }
  uint64_t saved_count() const {
    if (child) return child->saved_count();
    return walk ? walk->saved_count() : key_count;
  }
};

Snapshots::Snapshots(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
                     const PersistenceSettings& settings, const Clock& clock)
    : loop_(loop), engine_(engine), keyspace_(keyspace), settings_(settings), clock_(clock) {
  AddInfo();
}

Snapshots::~Snapshots() {
  if (running_) Cancel(running_->ticket);
}

Snapshots::Ticket Snapshots::Take(Request request) {
  queue_.emplace_back(++last_ticket_, std::move(request));
  if (engine_.executor().is_inside_command()) {
    loop_.Post([this] { StartNext(); });
  } else {
    StartNext();
  }
  return last_ticket_;
}

void Snapshots::Cancel(Ticket ticket) {
  std::erase_if(queue_, [&](const auto& queued) { return queued.first == ticket; });
  if (!IsRunning(ticket)) return;
  running_->request.on_end = nullptr;
  if (ImageSource* source = running_->source()) source->Abandon();
}

bool Snapshots::is_busy_for_long() const { return running_ && !running_->request.is_of_migration; }

bool Snapshots::IsRunning(Ticket ticket) const { return running_ && running_->ticket == ticket; }

void Snapshots::StartNext() {
  if (running_ || queue_.empty()) return;
  auto [ticket, request] = std::move(queue_.front());
  queue_.pop_front();
  if (request.omits_hidden) request.slots = request.slots - keyspace_.hidden();
  const uint64_t key_count = ImageOutline::Of(keyspace_, request.slots).key_count();
  running_ = std::make_unique<Running>(ticket, std::move(request), key_count);
  if (running_->request.on_start) running_->request.on_start();

  thread_.Run([this, &running = *running_, begun = Begin(*running_)] {
    const Status outcome = begun ? CarryImage(*running.source(), *running.request.sink) : begun;
    running.request.sink.reset();
    if (running.child) running.child->EndChild();
    loop_.Post([this, outcome] {
      running_->outcome = outcome;
      EndIfDone();
    });
  });
}

Status Snapshots::Begin(Running& running) {
  const Request& request = running.request;
  if (settings_.snapshot_mode == SnapshotMode::kIncremental || request.is_of_migration) {
    running.walk.emplace(keyspace_, request.slots, *request.format,
                         running.spool.emplace(".", Spool::Limits()));
    running.had_room_at = clock_.Steady();
    loop_.Post([this] { Walk(); });
    return {};
  }

  const SteadyTime started = clock_.Steady();
  auto child = ForkedImage::Start(keyspace_, request.slots, *request.format);
  if (!child) return child.error();
  running.child = std::move(*child);
  ++forks_;
  last_fork_time_ = std::chrono::duration_cast<Microseconds>(clock_.Steady() - started);
  engine_.latency().Record("fork", ToWallTime(clock_.Wall()), last_fork_time_);
  return {};
}

void Snapshots::Walk() {
  using enum SnapshotWalk::Progress;
  SHOAL_CHECK(running_->walk.has_value());
  SnapshotWalk& walk = *running_->walk;
  GiveUpIfStuck(*running_);
  const SteadyTime end = clock_.Steady() + kWalkStep;
  const auto progress = walk.Advance([&] { return clock_.Steady() < end; });
  if (progress == kFinished || walk.TakeNews()) engine_.availability().WakeDelayed();

  // It takes all of the time while no command wants any, and otherwise at most half.
  const uint64_t commands = engine_.executor().statistics().commands;
  const bool has_company = std::exchange(commands_at_last_step_, commands) != commands;
  if (progress == kFinished) {
    running_->walk.reset();
    EndIfDone();
  } else if (progress == kAheadOfSink || has_company) {
    loop_.RunAfter(progress == kAheadOfSink ? kPauseForSink : kWalkStep, [this] { Walk(); });
  } else {
    loop_.Post([this] { Walk(); });
  }
}

void Snapshots::GiveUpIfStuck(Running& running) const {
  std::optional<Spool>& spool = running.spool;
  if (!spool || spool->HasRoom() || spool->is_abandoned()) {
    running.had_room_at = clock_.Steady();
  } else if (clock_.Steady() - running.had_room_at > kLongestHoldUp) {
    Log(LogLevel::kWarning,
        "Giving a snapshot up, since writes have waited {} s for its bytes to be taken",
        kLongestHoldUp.count());
    spool->Abandon();
  }
}

void Snapshots::EndIfDone() {
  if (running_->walk || !running_->outcome) return;
  const Status outcome = *running_->outcome;
  const auto on_end = std::move(running_->request.on_end);
  // A spool may have a thread to wait for, and a large file to close.
  thread_.Run([ended = std::shared_ptr(std::move(running_))]() mutable { ended.reset(); });
  if (on_end) on_end(outcome);
  StartNext();
}

void Snapshots::AddInfo() {
  engine_.info().Add(Info::Section::kPersistence, [this](InfoFields& fields) {
    const uint64_t saved = running_ ? running_->saved_count() : 0;
    const uint64_t total = running_ ? running_->key_count : 0;
    fields.Add("current_fork_perc",
               fmt::format("{:.2f}", 100.0 * static_cast<double>(saved) /
                                         static_cast<double>(std::max<uint64_t>(total, 1))));
    fields.Add("current_save_keys_processed", saved);
    fields.Add("current_save_keys_total", total);
  });
  engine_.info().Add(Info::Section::kStats, [this](InfoFields& fields) {
    fields.Add("latest_fork_usec", last_fork_time_.count());
    fields.Add("total_forks", forks_);
  });
  engine_.info().OnReset([this] { forks_ = 0; });
}

}  // namespace shoal
