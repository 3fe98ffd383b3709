#include "clusterctl/work/executor.h"

#include <algorithm>
#include <thread>

#include "clusterctl/calls/resp_client.h"
#include "clusterctl/plans/earlier_run.h"
#include "clusterctl/text/change_text.h"
#include "clusterctl/text/progress.h"
#include "clusterctl/work/departure.h"
#include "clusterctl/work/job_watch.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr Milliseconds kSettlePause{20};
constexpr Milliseconds kLongestSettlePause{500};

Outcome<void> RunCommand(const Node& node, const Command& command, const Access& access) {
  const Outcome<resp::Reply> reply = RespClient(node.target, access).Run(command);
  return reply ? Outcome<void>() : reply.error();
}

Outcome<void> CopyLibraries(const Node& member, const Node& newcomer, const Access& access) {
  NodeClient source(member.target, access);
  NodeClient target(newcomer.target, access);
  const Outcome<admin::NodeStatus> status = source.GetStatus();
  if (!status) return status.error();
  for (const auto& [name, digest] : status->libraries()) {
    const Outcome<std::string> code = source.GetLibrary(name);
    if (const Outcome<void> added = code ? target.AddLibrary(*code) : code.error(); !added)
      return FailWith(added.error().code, "while copying the function library {}: {}", Quoted(name),
                      added.error().message);
  }
  return {};
}

std::string DescribeSyncs(const ClusterReport& report, const std::set<std::string>& replicas) {
  size_t count = 0;
  uint64_t received = 0;
  for (const NodeReport& node : report.nodes()) {
    const admin::Upstream& link = node.upstream();
    if (!replicas.contains(node.address()) || link.state() != "sync" || !link.error().empty())
      continue;
    ++count;
    received += link.sync_received();
  }
  if (count == 0) return "";
  return fmt::format("Syncing {}: {} received", Counted(count, "replica"),
                     FormatByteCount(received));
}

}  // namespace

Executor::Executor(With with, Picture picture) : with_(with), picture_(std::move(picture)) {
  for (const Problem& problem : picture_.report.problems())
    old_problems_.emplace(problem.kind(), problem.node());
}

Outcome<void> Executor::Run(const Plan& plan) {
  std::span<const Step> steps = plan.steps;
  Outcome<void> done;
  if (std::ranges::count(steps, Action::kMoveSlots, &Step::action) == 0)
    done = plan.awaited.empty() ? DismissJobs(plan) : Migrate(plan, {}, steps.empty());
  while (done && !steps.empty()) {
    const auto end = std::ranges::find_if(
        steps, [&](const Step& step) { return step.action != steps.front().action; });
    const std::span<const Step> phase(steps.begin(), end);
    steps = steps.subspan(phase.size());
    if (phase.front().action == Action::kMoveSlots) {
      done = Migrate(plan, phase, steps.empty());
      continue;
    }
    for (Step step : phase) {
      // A node may have died, or come back, during the hours of a migration.
      const Node* now = picture_.layout.FindNode(step.node.id);
      if (now != nullptr && step.action == Action::kRemove) step.node = *now;
      if (done) done = Take(step);
    }
    if (done) done = Settle();
  }
  return done;
}

Outcome<void> Executor::Take(const Step& step) {
  if (Outcome<void> held = with_.lock.Check(); !held) return held;
  with_.console.Tell(DescribeStep(step) + " ...\n");
  NodeClient client(step.node.target, with_.access);
  const Slot slot = step.slots.First().value_or(Slot());
  switch (step.action) {
    case Action::kSetZone:
      new_zones_[step.node.id] = step.node.zone;
      return RunCommand(step.node, {"CONFIG", "SET", "availability-zone", step.node.zone},
                        with_.access);
    case Action::kMeet:
      return Meet(step.node);
    case Action::kAssignSlots:
      return client.AddSlots(step.slots);
    case Action::kFailOver:
      return client.FailOverShard(admin::FailOverShardRequest::PLANNED);
    case Action::kForcedFailOver:
      return client.FailOverShard(admin::FailOverShardRequest::FORCE);
    case Action::kReplicate: {
      const Outcome<const Shard*> shard = ShardNow(step.other);
      if (!shard) return shard.error();
      new_replicas_.insert(step.node.name());
      if (const Node* known = picture_.layout.FindNode(step.node.id))
        new_replicas_.insert(known->name());
      return ChangeOnceEmpty(step.node, with_.access, [&](NodeClient& joiner) {
        return joiner.JoinShard((*shard)->primary().id);
      });
    }
    case Action::kFinishOpenSlot:
      return FinishOpenSlot(step.node, step.other, slot, with_.access);
    case Action::kCloseOpenSlot:
      return CloseOpenSlot(step.node, step.other, slot, with_.conduct.duplicates, with_.access);
    case Action::kRemove:
    case Action::kAbandon:
      return Remove(step);
    case Action::kMoveSlots:
      break;
  }
  Panic("moves are taken together");
}

Outcome<void> Executor::Meet(const Node& newcomer) {
  const Outcome<const Node*> member = FindHelper(newcomer);
  if (!member) return member.error();
  // First, since clients may call a function on any primary that they hear of.
  if (Outcome<void> copied = CopyLibraries(**member, newcomer, with_.access); !copied)
    return copied;
  const Outcome<void> met =
      NodeClient((*member)->target, with_.access).Meet(newcomer.bus, (*member)->host());
  if (met) return {};
  return FailWith(met.error().code, "while meeting {} at its bus address {}: {}", newcomer.name(),
                  Printable(newcomer.bus.ToString()), met.error().message);
}

// The node is reset first, since only it can tell for sure that it holds nothing of value.
Outcome<void> Executor::Remove(const Step& step) {
  const Node& node = step.node;
  with_.contacts.Drop(node.id);
  const Outcome<const Node*> helper = FindHelper(node);
  if (!helper) return helper.error();
  // The admin call refuses to lose slots, which is what the operator has asked for here.
  if (step.action == Action::kAbandon)
    return RunCommand(**helper, {"CLUSTER", "FORGET", node.id}, with_.access);
  if (node.works() && !jobs_.empty()) LetClientsLeave(node, with_.access);
  if (node.works()) {
    Outcome<void> reset =
        ChangeOnceEmpty(node, with_.access, [](NodeClient& client) { return client.Reset(); });
    if (!reset) return reset;
  }
  if (Outcome<void> forgotten = NodeClient((*helper)->target, with_.access).Forget(node.id);
      !forgotten)
    return forgotten;
  // The next node to go must not take this one for its helper, nor be all that knows of this.
  return Settle();
}

Outcome<void> Executor::Migrate(const Plan& plan, std::span<const Step> moves, bool is_last) {
  const SteadyTime start = std::chrono::steady_clock::now();
  const std::string resumption = "the same command finishes the job, and moves no more. Meanwhile ";
  const OnInterruption early_farewell(resumption + ExplainThatJobsGoOn({}, with_.entry));
  if (Outcome<void> started = StartJobs(plan, moves); !started) {
    if (jobs_.empty()) return started;
    return Extended(started.error(), Counted(jobs_.size(), "migration") + " that began will go on");
  }
  const OnInterruption farewell(resumption + ExplainThatJobsGoOn(jobs_, with_.entry));
  if (is_last) with_.lock.Release();
  with_.console.Tell(fmt::format("Moving {} ...\n", Counted(SumUp(jobs_).slots_total, "slot")));
  const auto ended = WatchJobs(picture_.layout, jobs_, with_.access, with_.console);
  if (!ended) return ended.error();
  jobs_ = *ended;
  if (Outcome<void> done = RequireSuccess(picture_.layout, jobs_); !done) return done;

  const Progress total = SumUp(jobs_);
  with_.console.Tell(
      fmt::format("Moved {} with {}, {}, in {:.1f} s.\n", Counted(total.slots, "slot"),
                  Counted(total.keys, "key"), FormatByteCount(total.bytes),
                  std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()));
  if (Outcome<void> settled = Settle(); !settled) return settled;
  return DismissJobs(plan);
}

Outcome<void> Executor::StartJobs(const Plan& plan, std::span<const Step> moves) {
  const std::optional<uint64_t>& limit = with_.conduct.max_bytes_per_second;
  for (const admin::Migration& job : plan.awaited) {
    jobs_.push_back(job);
    const Shard* source = picture_.layout.FindShard(job.source_shard_id());
    // It may have ended just now, and then needs no limit.
    if (limit && source != nullptr && IsLabelled(job, plan.fingerprint))
      std::ignore =
          NodeClient(source->primary().target, with_.access).LimitMigration(job.id(), *limit);
  }
  const EarlierRun earlier = Recall(picture_.layout, plan.fingerprint);
  const size_t total = std::max(earlier.total_slots, CountSlots(earlier.done) + CountSlots(moves));
  bool has_first = std::ranges::any_of(picture_.layout.jobs, [&](const admin::Migration& job) {
    return IsLabelled(job, plan.fingerprint) && IsFirstOfRun(job);
  });
  for (const Step& move : moves) {
    if (Outcome<void> held = with_.lock.Check(); !held) return held;
    const Outcome<const Shard*> source = ShardNow(move.node);
    const Outcome<const Shard*> target = ShardNow(move.other);
    if (!source || !target) return (source ? target : source).error();
    admin::StartMigrationRequest request;
    request.set_target_shard_id((*target)->id);
    Encode(move.slots, *request.mutable_slots());
    request.set_max_bytes_per_second(limit.value_or(0));
    request.set_label(MakeLabel(plan.fingerprint, total, !std::exchange(has_first, true)));
    const auto job = NodeClient((*source)->primary().target, with_.access).StartMigration(request);
    if (!job) return job.error();
    jobs_.push_back(*job);
  }
  return {};
}

Outcome<void> Executor::DismissJobs(const Plan& plan) {
  std::vector<admin::Migration> jobs = picture_.layout.jobs;
  std::erase_if(jobs, [&](const admin::Migration& job) {
    return !IsLabelled(job, plan.fingerprint) || IsRunning(job);
  });
  std::ranges::stable_partition(jobs, IsFirstOfRun);
  for (const admin::Migration& job : jobs) {
    const Shard* source = picture_.layout.FindShard(job.source_shard_id());
    // The others must not go while the first stays.
    if (source == nullptr || !source->works()) break;
    Outcome<void> dismissed =
        NodeClient(source->primary().target, with_.access).DismissMigration(job.id());
    if (!dismissed) return dismissed;
  }
  return {};
}

// A sync that is under way takes as long as it takes.
Outcome<void> Executor::Settle() {
  const Console& console = with_.console;
  SteadyTime hopeful_at = std::chrono::steady_clock::now();
  for (Milliseconds pause = kSettlePause;;
       pause = std::min(pause + (pause / 8), kLongestSettlePause)) {
    Outcome<Picture> picture = with_.contacts.Look();
    if (!picture) return picture.error();
    picture_ = std::move(*picture);
    const std::optional<std::string> unsettled = FindUnsettled();
    if (!unsettled) return {};

    const SteadyTime now = std::chrono::steady_clock::now();
    if (const std::string syncs = DescribeSyncs(picture_.report, new_replicas_); !syncs.empty()) {
      hopeful_at = now;
      if (console.is_live()) console.Redraw(syncs);
    }
    if (now - hopeful_at >= with_.access.timeout) {
      return FailWith(ExitCode::kUnhealthy, "after {} s (--timeout), {}", with_.access.seconds(),
                      *unsettled);
    }
    std::this_thread::sleep_for(pause);
  }
}

// Only what a step can have caused, and time will cure.
std::optional<std::string> Executor::FindUnsettled() const {
  for (const Problem& problem : picture_.report.problems()) {
    const std::string& kind = problem.kind();
    const bool is_new = !old_problems_.contains({kind, problem.node()});
    if (kind == "disagreement" || (is_new && (kind == "link_down" || kind == "cluster_down")) ||
        (kind == "replica_unlinked" && new_replicas_.contains(problem.node())))
      return problem.message();
  }
  for (const auto& [id, zone] : new_zones_) {
    const Node* node = picture_.layout.FindNode(id);
    if (node != nullptr && node->zone != zone)
      return node->name() + " has not announced its new zone";
  }
  return std::nullopt;
}

Outcome<const Shard*> Executor::ShardNow(const Node& node) const {
  const Shard* shard = picture_.layout.ShardOf(node.id);
  if (shard == nullptr) return FailWith(ExitCode::kRefused, "{} has left the cluster", node.name());
  if (const Outcome<void> working = RequireWorking(*shard); !working) return working.error();
  return shard;
}

Outcome<const Node*> Executor::FindHelper(const Node& node) const {
  // One with slots has the function libraries that are in use.
  for (const bool needs_slots : {true, false}) {
    for (const Shard& shard : picture_.layout.shards) {
      if (shard.works() && shard.primary().id != node.id && !(needs_slots && shard.slots.empty()))
        return &shard.primary();
    }
  }
  return FailWith(ExitCode::kRefused, "no primary works, other than {}", node.name());
}

}  // namespace shoal::ctl
