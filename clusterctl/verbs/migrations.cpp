// clusterctl migrations: the jobs that the nodes run. None of these takes the cluster's lock, so
// they work while another clusterctl has it.

#include <algorithm>

#include "clusterctl/calls/at_once.h"
#include "clusterctl/terminal/interruption.h"
#include "clusterctl/text/change_text.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"
#include "clusterctl/work/job_watch.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kJobIds{"ids", "ID", "The migrations", Parameter::Count::kAny};
constexpr Parameter kAllJobs{"--all", "", "All to which it applies, which is the default"};
constexpr Parameter kAllToCancel{"--all", "", "All that run"};
constexpr Parameter kNewRate{kRate.names, kRate.value, kRate.help, Parameter::Count::kOne};

using JobTest = bool (*)(const admin::Migration&);

struct Selection {
  Layout layout;
  std::vector<admin::Migration> jobs;
};

// Those that are named or, if none is, those that pass the test.
Outcome<Selection> Select(const Invocation& invocation, JobTest is_meant) {
  if (const auto apart = invocation.arguments.RequireAtMostOne(kAllJobs, kJobIds); !apart)
    return apart.error();
  std::set<uint64_t> ids;
  for (const std::string& text : invocation.arguments.All(kJobIds)) {
    const std::optional<uint64_t> id = ParseDigits<uint64_t>(text);
    if (!id)
      return FailWith(ExitCode::kUsage, "a migration's id is a number, not {}", Quoted(text));
    ids.insert(*id);
  }
  const Outcome<Picture> picture = Contacts(invocation.nodes.front(), invocation.access).Look();
  if (!picture) return picture.error();
  Selection selection{picture->layout, picture->layout.jobs};
  for (const uint64_t id : ids) {
    if (std::ranges::count(selection.jobs, id, &admin::Migration::id) == 0)
      return FailWith(ExitCode::kRefused, "no shard that answers lists migration {}", id);
  }
  std::erase_if(selection.jobs, [&](const admin::Migration& job) {
    return ids.empty() ? !is_meant(job) : !ids.contains(job.id());
  });
  return selection;
}

MigrationsReport DescribeSelection(const Selection& selection) {
  MigrationsReport report;
  for (const admin::Migration& job : selection.jobs)
    *report.add_migrations() = DescribeJob(selection.layout, job);
  for (const Shard& shard : selection.layout.shards) {
    if (std::ranges::none_of(shard.nodes, &Node::answers))
      report.add_warnings(
          fmt::format("{} does not answer, and may have more", shard.primary().name()));
  }
  return report;
}

std::string RenderMigrations(const MigrationsReport& report, const Console& console) {
  return RenderWarnings(report.warnings(), console.style()) +
         (report.migrations().empty() ? "There is no migration that this applies to.\n"
                                      : RenderJobs(report.migrations(), console.style()));
}

Outcome<ExitCode> ListJobs(const Invocation& invocation) {
  const Outcome<Selection> selection =
      Select(invocation, [](const admin::Migration&) { return true; });
  if (!selection) return selection.error();
  const MigrationsReport report = DescribeSelection(*selection);
  const bool is_empty = report.migrations().empty() && report.warnings().empty();
  invocation.console.Finish(report, is_empty ? "There are no migrations.\n"
                                             : RenderMigrations(report, invocation.console));
  return ExitCode::kSuccess;
}

Outcome<ExitCode> AttachToJobs(const Invocation& invocation) {
  Outcome<Selection> selection = Select(invocation, IsRunning);
  if (!selection) return selection.error();
  const OnInterruption farewell(ExplainThatJobsGoOn(selection->jobs, invocation.nodes.front()));
  const auto ended =
      WatchJobs(selection->layout, selection->jobs, invocation.access, invocation.console);
  if (!ended) return ended.error();
  selection->jobs = *ended;
  if (const auto done = RequireSuccess(selection->layout, *ended); !done) return done.error();
  const MigrationsReport report = DescribeSelection(*selection);
  invocation.console.Finish(report, RenderMigrations(report, invocation.console));
  return ExitCode::kSuccess;
}

// Shows the jobs, asks, and has `change` done to each on the primary of its source.
Outcome<ExitCode> ChangeJobs(
    const Invocation& invocation, JobTest is_meant, std::string_view question,
    FunctionRef<Outcome<admin::Migration>(NodeClient&, const admin::Migration&)> change,
    std::string_view afterword) {
  const Console& console = invocation.console;
  Outcome<Selection> selection = Select(invocation, is_meant);
  if (!selection) return selection.error();
  MigrationsReport report = DescribeSelection(*selection);
  if (invocation.is_dry_run() || std::ranges::none_of(selection->jobs, is_meant)) {
    console.Finish(
        report, RenderMigrations(report, console) +
                    std::string(invocation.is_dry_run() ? kDryRunEnd : "Nothing was changed.\n"));
    return ExitCode::kSuccess;
  }
  if (!invocation.arguments.Has(kYes)) console.Tell(RenderMigrations(report, console) + '\n');
  if (const Outcome<void> agreed = invocation.Confirm(question); !agreed) return agreed.error();

  const Outcome<void> changed = TryAtOnce(selection->jobs.size(), [&](size_t i) -> Outcome<void> {
    admin::Migration& job = selection->jobs[i];
    const Shard* source = selection->layout.FindShard(job.source_shard_id());
    if (source == nullptr || !is_meant(job)) return {};
    if (!source->has_primary) return RequireWorking(*source);
    NodeClient client(source->primary().target, invocation.access);
    const Outcome<admin::Migration> after = change(client, job);
    if (!after) return after.error();
    job = *after;
    return {};
  });
  if (!changed) return changed.error();
  report = DescribeSelection(*selection);
  report.set_changed(true);
  console.Finish(report, RenderMigrations(report, console) + std::string(afterword));
  return ExitCode::kSuccess;
}

Outcome<ExitCode> CancelJobs(const Invocation& invocation) {
  if (!invocation.arguments.Has(kJobIds) && !invocation.arguments.Has(kAllToCancel))
    return FailWith(ExitCode::kUsage, "name the migrations to cancel, or give --all");
  return ChangeJobs(
      invocation, IsRunning, "Cancel? Slots that have moved stay where they are.",
      [](NodeClient& source, const admin::Migration& job) {
        return source.CancelMigration(job.id());
      },
      "\nThe command that began them moves the rest if it is run again, unless they are "
      "dismissed.\n");
}

Outcome<ExitCode> LimitJobs(const Invocation& invocation) {
  const Outcome<std::optional<uint64_t>> given = invocation.Rate();
  if (!given) return given.error();
  const uint64_t rate = given->value_or(0);
  return ChangeJobs(
      invocation, IsRunning,
      rate == 0 ? "Lift the limit?" : fmt::format("Limit each to {}/s?", FormatByteCount(rate)),
      [&](NodeClient& source, const admin::Migration& job) {
        return source.LimitMigration(job.id(), rate);
      },
      "");
}

Outcome<ExitCode> DismissEndedJobs(const Invocation& invocation) {
  return ChangeJobs(
      invocation, [](const admin::Migration& job) { return !IsRunning(job); },
      "Dismiss those that have ended? The command that began them would then start afresh.",
      [](NodeClient& source, const admin::Migration& job) -> Outcome<admin::Migration> {
        if (const Outcome<void> gone = source.DismissMigration(job.id()); !gone)
          return gone.error();
        return job;
      },
      "\nThose that have ended are off the list.\n");
}

}  // namespace

std::vector<Verb> MigrationVerbs() {
  return {{"migrations list",
           "List those that run, and those that have ended and were not dismissed",
           {"clusterctl migrations 10.0.0.1:6379"},
           {kAnyNode},
           ListJobs},
          {"migrations attach",
           "Show their progress until they have ended",
           {"clusterctl migrations attach 10.0.0.1:6379"},
           {kAnyNode, kJobIds, kAllJobs},
           AttachToJobs},
          {"migrations cancel",
           "Stop them; slots that have moved stay where they are",
           {"clusterctl migrations cancel 10.0.0.1:6379 --all"},
           {kAnyNode, kJobIds, kAllToCancel, kYes, kDryRun},
           CancelJobs},
          {"migrations limit",
           "Change how fast they send",
           {"clusterctl migrations limit 10.0.0.1:6379 --rate 10mb"},
           {kAnyNode, kJobIds, kAllJobs, kNewRate, kYes, kDryRun},
           LimitJobs},
          {"migrations dismiss",
           "Take those that have ended off the list",
           {"clusterctl migrations dismiss 10.0.0.1:6379"},
           {kAnyNode, kJobIds, kAllJobs, kYes, kDryRun},
           DismissEndedJobs}};
}

}  // namespace shoal::ctl
