// clusterctl create: makes a cluster of empty nodes.

#include <algorithm>
#include <thread>

#include "clusterctl/create_plan.h"
#include "clusterctl/diagnosis.h"
#include "clusterctl/report_text.h"
#include "clusterctl/survey.h"
#include "clusterctl/verbs.h"

namespace shoal::ctl {
namespace {

constexpr Milliseconds kPollPause{50};

Outcome<std::vector<Observation>> ObserveEvery(const Invocation& invocation) {
  std::vector<Observation> nodes;
  for (Outcome<Observation>& answer : ObserveAll(invocation.nodes, invocation.access)) {
    if (!answer) return answer.error();
    nodes.push_back(std::move(*answer));
  }
  return nodes;
}

CreateReport Describe(const std::vector<PlannedShard>& plan) {
  CreateReport report;
  for (const PlannedShard& planned : plan) {
    CreateReport::Shard& shard = *report.add_plan();
    shard.set_address(planned.node->target.ToString());
    shard.set_node_id(planned.node->view().node_id());
    Encode(planned.slots, *shard.mutable_slots());
  }
  return report;
}

Outcome<void> Introduce(NodeClient& client, const PlannedShard& first, const PlannedShard& other,
                        const Access& access) {
  const Outcome<void> met = client.Meet(other.bus_address, first.bus_address.host);
  if (met) return {};
  Failure failure = met.error();
  // A node that is waiting for a silent bus misses the deadline too, but answers other calls.
  if (failure.code == ExitCode::kUnreachable && client.Observe()) {
    failure.message = fmt::format(
        "{} got no answer from there within {} s (--timeout), so the port may be firewalled",
        first.node->target.ToString(), std::chrono::duration<double>(access.timeout).count());
  }
  return FailWith(failure.code, "while meeting {} at its bus address {}: {}",
                  other.node->target.ToString(), Printable(other.bus_address.ToString()),
                  failure.message);
}

Outcome<void> Carry(const std::vector<PlannedShard>& plan, const Access& access) {
  NodeClient first(plan.front().node->target, access);
  for (const PlannedShard& shard : plan) {
    Outcome<void> step;
    if (shard.needs_slots) step = NodeClient(shard.node->target, access).AddSlots(shard.slots);
    if (step && shard.needs_meeting) step = Introduce(first, plan.front(), shard, access);
    if (!step) {
      return FailWith(step.error().code,
                      "{}. Once that is mended, the same command finishes the job",
                      step.error().message);
    }
  }
  return {};
}

// Returns the last report, healthy or not.
Outcome<ClusterReport> AwaitAgreement(const Invocation& invocation) {
  const SteadyTime deadline = std::chrono::steady_clock::now() + invocation.access.timeout;
  while (true) {
    const Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), invocation.access);
    if (!survey) return survey.error();
    ClusterReport report = Diagnose(*survey);
    if (report.healthy() || std::chrono::steady_clock::now() >= deadline) return report;
    std::this_thread::sleep_for(kPollPause);
  }
}

}  // namespace

Outcome<ExitCode> Create(const Invocation& invocation) {
  const Console& console = invocation.console;
  const auto nodes = ObserveEvery(invocation);
  if (!nodes) return nodes.error();
  const auto plan = PlanCreation(*nodes);
  if (!plan) return plan.error();

  CreateReport report = Describe(*plan);
  const bool has_work = std::ranges::any_of(
      *plan, [](const PlannedShard& shard) { return shard.needs_slots || shard.needs_meeting; });
  console.Tell(has_work ? RenderPlan(report) : "These nodes already form this cluster.\n\n");
  if (invocation.dry_run) {
    console.Finish(report, "This was a dry run: nothing was changed.\n");
    return ExitCode::kSuccess;
  }

  if (has_work && !invocation.confirmed) {
    if (const auto agreed = Console::Confirm("Create it?"); !agreed) return agreed.error();
  }
  if (const auto carried = Carry(*plan, invocation.access); !carried) return carried.error();
  const Outcome<ClusterReport> cluster = AwaitAgreement(invocation);
  if (!cluster) return cluster.error();

  report.set_changed(has_work);
  *report.mutable_cluster() = *cluster;
  console.Finish(report, RenderStatus(*cluster));
  return cluster->healthy() ? ExitCode::kSuccess : ExitCode::kUnhealthy;
}

}  // namespace shoal::ctl
