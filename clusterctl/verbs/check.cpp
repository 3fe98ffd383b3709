// clusterctl check: a verdict on the cluster, in the exit code too.

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {

Outcome<ExitCode> Check(const Invocation& invocation) {
  const Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), invocation.access);
  if (!survey) return survey.error();
  const ClusterReport report = Diagnose(*survey);
  invocation.console.Finish(report, RenderVerdict(report));
  return report.healthy() ? ExitCode::kSuccess : ExitCode::kUnhealthy;
}

}  // namespace shoal::ctl
