#include "clusterctl/work/job_watch.h"

#include <algorithm>
#include <map>
#include <mutex>
#include <thread>

#include "clusterctl/calls/at_once.h"
#include "clusterctl/terminal/progress_display.h"

namespace shoal::ctl {
namespace {

constexpr Milliseconds kSearchPause{100};
// A primary that hangs must not keep its successor from being found.
constexpr Milliseconds kPatienceWithSource{3000};
// Long enough, by default, for a failover that has to wait for the node timeout.
constexpr int kTimeoutsForASuccessor = 6;
constexpr Milliseconds kSiblingRefreshPause{500};
constexpr size_t kMostIdsListed = 8;

class JobBoard {
 public:
  explicit JobBoard(std::vector<admin::Migration> jobs) : jobs_(std::move(jobs)) {}

  std::vector<admin::Migration> All() const {
    const std::scoped_lock lock(mutex_);
    return jobs_;
  }

  std::vector<admin::Migration> RunningOn(const Shard& source) const {
    std::vector<admin::Migration> jobs = All();
    std::erase_if(jobs, [&](const admin::Migration& job) {
      return job.source_shard_id() != source.id || !IsRunning(job);
    });
    return jobs;
  }

  // Passes over a job that is not on the board.
  void Update(const admin::Migration& job) {
    const std::scoped_lock lock(mutex_);
    const auto known = std::ranges::find(jobs_, job.id(), &admin::Migration::id);
    if (known != jobs_.end()) *known = job;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<admin::Migration> jobs_;
};

// Somebody else has seen it end and dismissed it, or a successor never heard of it.
admin::Migration JudgeUnlisted(admin::Migration job, const Observation& primary) {
  const admin::Member* target = primary.PrimaryOf(job.target_shard_id());
  const SlotSet slots = ToSlotSet(job.slots());
  const SlotSet moved = target == nullptr ? SlotSet() : slots & ToSlotSet(target->slots());
  job.clear_moved();
  Encode(moved, *job.mutable_moved());
  job.set_state(moved == slots ? admin::Migration::DONE : admin::Migration::FAILED);
  job.set_trouble(moved == slots ? "" : primary.target.ToString() + " no longer lists it");
  return job;
}

// Until the first of the source's jobs has ended, or the watch breaks.
Outcome<void> WatchOnce(const Shard& source, const Observation& primary, const Access& access,
                        JobBoard& board) {
  for (const admin::Migration& job : board.RunningOn(source)) {
    const auto listed = std::ranges::find(primary.jobs, job.id(), &admin::Migration::id);
    board.Update(listed != primary.jobs.end() ? *listed : JudgeUnlisted(job, primary));
  }
  const std::vector<admin::Migration> running = board.RunningOn(source);
  if (running.empty()) return {};

  NodeClient client(primary.target, access);
  SteadyTime refreshed_at = std::chrono::steady_clock::now();
  return client.WatchMigration(running.front().id(), [&](const admin::Migration& job) {
    board.Update(job);
    const SteadyTime now = std::chrono::steady_clock::now();
    if (running.size() == 1 || now < refreshed_at + kSiblingRefreshPause) return;
    refreshed_at = now;
    if (const auto siblings = client.ListMigrations())
      for (const admin::Migration& sibling : *siblings) board.Update(sibling);
  });
}

Outcome<void> WatchSource(const Shard& source, const Access& access, JobBoard& board) {
  const Access brisk = access.Within(kPatienceWithSource);
  SteadyTime heard_at = std::chrono::steady_clock::now();
  while (!board.RunningOn(source).empty()) {
    const Outcome<Observation> primary = FindPrimary(source, brisk);
    if (primary) {
      const Outcome<void> watched = WatchOnce(source, *primary, brisk, board);
      heard_at = std::chrono::steady_clock::now();
      if (watched) continue;
    } else if (std::chrono::steady_clock::now() >
               heard_at + access.timeout * kTimeoutsForASuccessor) {
      return Extended(primary.error(), "Its migrations go on when its shard has a primary");
    } else {
      for (admin::Migration& job : board.RunningOn(source)) {
        job.set_trouble(fmt::format("the shard of {} has no primary", source.primary().name()));
        board.Update(job);
      }
    }
    std::this_thread::sleep_for(kSearchPause);
  }
  return {};
}

}  // namespace

Outcome<std::vector<admin::Migration>> WatchJobs(const Layout& layout,
                                                 std::vector<admin::Migration> jobs,
                                                 const Access& access, const Console& console) {
  std::vector<const Shard*> sources;
  for (const Shard& shard : layout.shards) {
    if (std::ranges::count(jobs, shard.id, &admin::Migration::source_shard_id) > 0)
      sources.push_back(&shard);
  }
  JobBoard board(std::move(jobs));
  const auto watch = [&](size_t i) { return WatchSource(*sources[i], access, board); };
  const Outcome<void> watched = WithProgress(
      console, [&] { return SumUp(board.All()); },
      [&] { return TryAtOnce(sources.size(), watch, sources.size()); });
  if (!watched) return watched.error();
  return board.All();
}

Outcome<void> RequireSuccess(const Layout& layout, std::span<const admin::Migration> jobs) {
  for (const admin::Migration& migration : jobs) {
    if (migration.state() == admin::Migration::DONE) continue;
    const Job job = DescribeJob(layout, migration);
    const bool is_cancelled = migration.state() == admin::Migration::CANCELLED;
    return FailWith(ExitCode::kRefused, "migration {} from {} to {} {} after {} of {}{}",
                    migration.id(), job.source(), job.target(),
                    is_cancelled ? "was cancelled" : "failed", job.moved_count(),
                    Counted(job.slot_count(), "slot"),
                    is_cancelled ? "" : ": " + Printable(migration.trouble()));
  }
  return {};
}

std::string ExplainThatJobsGoOn(std::span<const admin::Migration> jobs, const Target& entry) {
  std::vector<std::string> ids;
  for (const admin::Migration& job : jobs) ids.push_back(std::to_string(job.id()));
  const bool is_usual = entry.admin_port == entry.address.port + net::kAdminPortOffset;
  return fmt::format(
      "the nodes go on moving the slots. To stop them, run: clusterctl migrations cancel {}{} {}",
      entry.ToString(), is_usual ? "" : fmt::format("/{}", entry.admin_port),
      ids.empty() || ids.size() > kMostIdsListed ? "--all" : Join(ids, " "));
}

}  // namespace shoal::ctl
