#include "clusterctl/verbs/change.h"

#include <algorithm>
#include <thread>

#include "clusterctl/text/change_text.h"
#include "clusterctl/text/report_text.h"

namespace shoal::ctl {
namespace {

// The nodes count requests from different moments on, so only a difference can be compared.
Outcome<SlotLoads> MeasureLoads(const Layout& layout, const Change& change,
                                const Invocation& invocation) {
  if (change.measure == Measure::kSlots) return SlotLoads();
  Outcome<SlotLoads> first = WeighSlots(layout, invocation.access);
  if (!first || change.measure == Measure::kMemory) return first;
  invocation.console.Tell(fmt::format("Counting requests for {} s ...\n",
                                      std::chrono::duration<double>(change.sample).count()));
  std::this_thread::sleep_for(change.sample);
  Outcome<SlotLoads> loads = WeighSlots(layout, invocation.access);
  for (size_t slot = 0; loads && slot < kSlotCount; ++slot) {
    uint64_t& requests = (*loads)[slot].requests;
    if (requests >= (*first)[slot].requests) requests -= (*first)[slot].requests;
  }
  return loads;
}

// No lock is held while the operator thinks, so the cluster may be another by now.
Outcome<Picture> LockUnchanged(ClusterLock& lock, Contacts& contacts, const Layout& planned_for) {
  Outcome<Picture> picture = lock.Acquire(contacts);
  if (!picture || picture->layout.Shape() == planned_for.Shape()) return picture;
  return FailWith(ExitCode::kRefused,
                  "nothing was changed, since the cluster is no longer as it was when the plan was "
                  "made; run the command again");
}

Outcome<ExitCode> Carry(const Invocation& invocation, const Change& change, const Plan& plan,
                        Executor& executor, ChangeReport& report) {
  const std::string remedy = "same command, run again, finishes the job";
  const OnInterruption farewell("the steps that were taken stand. The " + remedy);
  if (const Outcome<void> done = executor.Run(plan); !done)
    return Extended(done.error(), "Once that is mended, the " + remedy);

  const Picture& picture = executor.picture();
  report.set_changed(plan.HasWork());
  for (const admin::Migration& job : executor.jobs())
    *report.add_migrations() = DescribeJob(picture.layout, job);
  *report.mutable_cluster() = picture.report;
  const Style style = invocation.console.style();
  invocation.console.Finish(
      report, plan.HasWork() ? '\n' + RenderStatus(picture.report, style) + change.afterword
                             : "There is nothing to do.\n" + RenderVerdict(picture.report, style));
  return change.must_end_healthy && !picture.report.healthy() ? ExitCode::kUnhealthy
                                                              : ExitCode::kSuccess;
}

}  // namespace

Outcome<ExitCode> RunChange(const Invocation& invocation, const Change& change, Planner planner) {
  const Console& console = invocation.console;
  const Outcome<std::optional<uint64_t>> rate = invocation.Rate();
  if (!rate) return rate.error();
  const OnInterruption farewell(std::string("nothing was changed"));
  Contacts contacts(change.entry, invocation.access);
  ClusterLock lock(invocation.verb.name, invocation.access);

  const bool is_for_review = invocation.is_dry_run() || !invocation.arguments.Has(kYes);
  Outcome<Picture> picture = is_for_review ? contacts.LookAgreed() : lock.Acquire(contacts);
  if (!picture) return picture.error();
  Outcome<SlotLoads> loads = MeasureLoads(picture->layout, change, invocation);
  if (!loads) return loads.error();
  const Outcome<Plan> plan = planner(picture->layout, *loads);
  if (!plan) return plan.error();
  // Weighing takes a walk through all keys, which is worth it if somebody is to judge the plan.
  if (is_for_review && loads->empty() &&
      std::ranges::count(plan->steps, Action::kMoveSlots, &Step::action) > 0) {
    loads = WeighSlots(picture->layout, invocation.access);
    if (!loads) return loads.error();
  }

  ChangeReport report = DescribePlan(picture->layout, *plan, *loads, change.measure);
  console.Tell(RenderChange(report, change.measure, console.style()));
  if (invocation.is_dry_run()) {
    console.Finish(report, plan->HasWork() ? kDryRunEnd : "There is nothing to do.\n");
    return ExitCode::kSuccess;
  }
  if (is_for_review && plan->HasWork()) {
    if (const Outcome<void> agreed = invocation.Confirm("Go ahead?"); !agreed)
      return agreed.error();
    picture = LockUnchanged(lock, contacts, picture->layout);
    if (!picture) return picture.error();
    if (const Outcome<Plan> anew = planner(picture->layout, *loads); !anew) return anew.error();
  }
  Executor executor(
      {contacts, lock, console, invocation.access, change.entry, {*rate, change.duplicates}},
      std::move(*picture));
  return Carry(invocation, change, *plan, executor, report);
}

Outcome<std::vector<std::string>> IdentifyAll(const Layout& layout, const Parameter& flag,
                                              const Invocation& invocation) {
  std::vector<std::string> ids;
  for (const std::string& names : invocation.arguments.All(flag)) {
    for (const std::string_view name : Split(names, ',')) {
      const auto id = IdentifyNode(layout, std::string(Trim(name)), invocation.access);
      if (!id) return FailWith(id.error().code, "{}: {}", flag.name(), id.error().message);
      ids.push_back(*id);
    }
  }
  return ids;
}

}  // namespace shoal::ctl
