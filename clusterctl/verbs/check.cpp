// clusterctl check: a verdict on the cluster, in the exit code too.

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kStrict{"--strict", "", "Exit with 1 for a warning too"};

Outcome<ExitCode> Check(const Invocation& invocation) {
  const Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), invocation.access);
  if (!survey) return survey.error();
  const ClusterReport report = Diagnose(*survey);
  invocation.console.Finish(report, RenderVerdict(report, invocation.console.style()));
  const bool is_too_risky = invocation.arguments.Has(kStrict) && !report.warnings().empty();
  return report.healthy() && !is_too_risky ? ExitCode::kSuccess : ExitCode::kUnhealthy;
}

}  // namespace

Verb CheckVerb() {
  return {"check",
          "Check coverage, agreement, open slots and where the copies are",
          {"clusterctl check 10.0.0.1:6379 --json"},
          {kAnyNode, kStrict},
          Check};
}

}  // namespace shoal::ctl
