// clusterctl status: shows the cluster, whatever its health.

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {

Outcome<ExitCode> ShowStatus(const Invocation& invocation) {
  const Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), invocation.access);
  if (!survey) return survey.error();
  const ClusterReport report = Diagnose(*survey);
  invocation.console.Finish(report, RenderStatus(report));
  return ExitCode::kSuccess;
}

}  // namespace shoal::ctl
