// clusterctl failover: promotes a replica of a cluster, and stays until that has taken effect.

#include <algorithm>
#include <thread>

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/plans/failover_plan.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {
namespace {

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
    return FailWith(failure.code, "{}. The failover may still happen; clusterctl status tells",
                    failure.message);
  }
  const Outcome<Observation> after = client.Observe();
  if (!after) return after.error();
  // It may have been elected meanwhile. If it cannot store that, though, nobody will hear of it.
  if (!after->self().primary()) return ExplainRefusal(plan, *after, failure);
  return after->view().state_file_error().empty() ? Outcome<void>() : failure;
}

Outcome<Survey> AwaitEffect(const FailoverPlan& plan, const Invocation& invocation) {
  Access brisk = invocation.access;
  brisk.is_timeout_shortened = brisk.timeout > kPatienceWithPeers;
  brisk.timeout = std::min(brisk.timeout, kPatienceWithPeers);
  const SteadyTime deadline = std::chrono::steady_clock::now() + invocation.access.timeout;
  const SteadyTime probation_end = std::chrono::steady_clock::now() + kProbation;
  for (;; std::this_thread::sleep_for(kFailoverPollPause)) {
    const bool is_on_probation = std::chrono::steady_clock::now() < probation_end;
    Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), brisk);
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
                    std::chrono::duration<double>(invocation.access.timeout).count(), *unfinished);
  }
}

}  // namespace

Outcome<ExitCode> Failover(const Invocation& invocation) {
  NodeClient client(invocation.nodes.front(), invocation.access);
  const Outcome<Observation> replica = client.Observe();
  if (!replica) return replica.error();
  const Outcome<FailoverPlan> plan = PlanFailover(*replica, invocation.failover_mode);
  if (!plan) return plan.error();
  if (!plan->risk.empty() && !invocation.confirmed) {
    invocation.console.Tell(plan->risk + '\n');
    if (const auto agreed = Console::Confirm("Promote it?"); !agreed) return agreed.error();
  }

  if (const auto promoted = Promote(client, *plan); !promoted) return promoted.error();
  const Outcome<Survey> survey = AwaitEffect(*plan, invocation);
  if (!survey) return survey.error();

  FailoverReport report;
  report.set_mode(LowerCase(admin::FailOverShardRequest::Mode_Name(plan->mode)));
  report.set_primary(survey->first.target.ToString());
  report.set_old_primary(plan->old_primary_name);
  report.set_term(survey->first.self().term());
  *report.mutable_cluster() = Diagnose(*survey);
  invocation.console.Finish(report, RenderFailover(report));
  return ExitCode::kSuccess;
}

}  // namespace shoal::ctl
