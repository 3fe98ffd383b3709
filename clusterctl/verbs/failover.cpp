// clusterctl failover: promotes a replica of a cluster, and stays until that has taken effect.

#include <algorithm>
#include <thread>

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/plans/failover_plan.h"
#include "clusterctl/terminal/interruption.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kSuccessor{"replica", "NODE", "The replica to promote", Parameter::Count::kOne};
constexpr Parameter kWithoutPrimary{
    "--force", "", "Do not wait for the primary; this can lose writes, so it asks first"};
constexpr Parameter kWithoutVotes{"--takeover", "",
                                  "Do not wait for the other primaries' votes either"};

constexpr Milliseconds kFailoverPollPause{20};
// A primary that hangs is a usual reason to fail over, and must not cost the whole --timeout.
constexpr Milliseconds kPatienceWithPeers{2000};
// A node takes a second to miss its majority, and another to give up a shard that has failed.
constexpr Milliseconds kProbation{3000};

Outcome<void> Promote(NodeClient& client, const FailoverPlan& plan) {
  const Outcome<void> promoted = client.FailOverShard(plan.mode);
  if (promoted) return {};
  const Failure& failure = promoted.error();
  if (failure.code == ExitCode::kUnreachable) {
    return Extended(failure, "The failover may still happen; clusterctl status tells");
  }
  const Outcome<Observation> after = client.Observe();
  if (!after) return after.error();
  // It may have been elected meanwhile. If it cannot store that, though, nobody will hear of it.
  if (!after->self().primary()) return ExplainRefusal(plan, *after, failure);
  return after->view().state_file_error().empty() ? Outcome<void>() : failure;
}

Outcome<Survey> AwaitEffect(const FailoverPlan& plan, const Target& promoted,
                            const Invocation& invocation) {
  const Access brisk = invocation.access.Within(kPatienceWithPeers);
  const SteadyTime deadline = std::chrono::steady_clock::now() + invocation.access.timeout;
  const SteadyTime probation_end = std::chrono::steady_clock::now() + kProbation;
  for (;; std::this_thread::sleep_for(kFailoverPollPause)) {
    const bool is_on_probation = std::chrono::steady_clock::now() < probation_end;
    Outcome<Survey> survey = SurveyCluster(promoted, brisk);
    if (survey && !survey->first.self().primary()) {
      const admin::Member* leader = survey->first.PrimaryOf(plan.shard_id);
      return FailWith(ExitCode::kUnhealthy, "{} was promoted, but has lost the shard again{}",
                      plan.name, leader == nullptr ? "" : ", to " + TargetOf(*leader).ToString());
    }
    const std::optional<std::string> unfinished =
        survey ? FindUnfinished(plan, *survey) : survey.error().message;
    if (!unfinished && is_on_probation && MayStopServing(*survey)) continue;
    if (!unfinished) return survey;
    if (std::chrono::steady_clock::now() < deadline) continue;
    return FailWith(survey ? ExitCode::kUnhealthy : survey.error().code,
                    "{} was promoted, but after {} s (--timeout) {}", plan.name,
                    invocation.access.seconds(), *unfinished);
  }
}

Outcome<ExitCode> Failover(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  const Console& console = invocation.console;
  if (const auto apart = arguments.RequireAtMostOne(kWithoutPrimary, kWithoutVotes); !apart)
    return apart.error();
  FailoverMode mode = admin::FailOverShardRequest::PLANNED;
  if (arguments.Has(kWithoutPrimary)) mode = admin::FailOverShardRequest::FORCE;
  if (arguments.Has(kWithoutVotes)) mode = admin::FailOverShardRequest::TAKEOVER;
  const Outcome<Target> target = invocation.Locate(kSuccessor);
  if (!target) return target.error();
  NodeClient client(*target, invocation.access);
  const Outcome<Observation> replica = client.Observe();
  if (!replica) return replica.error();
  const Outcome<FailoverPlan> plan = PlanFailover(*replica, mode);
  if (!plan) return plan.error();

  FailoverReport report;
  report.set_mode(LowerCase(admin::FailOverShardRequest::Mode_Name(plan->mode)));
  report.set_primary(plan->name);
  report.set_old_primary(plan->old_primary_name);
  if (invocation.is_dry_run()) {
    console.Finish(
        report, fmt::format("Plan: have {} take over{}. {}\n\n{}", plan->name,
                            plan->old_primary_name.empty() ? "" : " from " + plan->old_primary_name,
                            plan->risk.empty() ? "No write is lost." : plan->risk, kDryRunEnd));
    return ExitCode::kSuccess;
  }
  if (!plan->risk.empty() && !arguments.Has(kYes)) {
    console.Tell(plan->risk + '\n');
    if (const auto agreed = Console::Confirm("Promote it?"); !agreed) return agreed.error();
  }

  const OnInterruption farewell(
      std::string("the failover may still happen; clusterctl status tells"));
  if (const auto promoted = Promote(client, *plan); !promoted) return promoted.error();
  const Outcome<Survey> survey = AwaitEffect(*plan, *target, invocation);
  if (!survey) return survey.error();
  report.set_primary(survey->first.target.ToString());
  report.set_term(survey->first.self().term());
  *report.mutable_cluster() = Diagnose(*survey);
  console.Finish(report, RenderFailover(report, console.style()));
  return ExitCode::kSuccess;
}

}  // namespace

Verb FailoverVerb() {
  return {"failover",
          "Make a replica the primary, by default losing no write",
          {"clusterctl failover 10.0.0.4:6379",
           "clusterctl failover 94dc5c29 --via 10.0.0.1:6379 --force"},
          {kSuccessor, kVia, kWithoutPrimary, kWithoutVotes, kYes, kDryRun},
          Failover};
}

}  // namespace shoal::ctl
