// clusterctl status: shows the cluster, whatever its health.

#include "clusterctl/calls/survey.h"
#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {
namespace {

Outcome<ExitCode> ShowStatus(const Invocation& invocation) {
  const Outcome<Survey> survey = SurveyCluster(invocation.nodes.front(), invocation.access);
  if (!survey) return survey.error();
  const ClusterReport report = Diagnose(*survey);
  invocation.console.Finish(report, RenderStatus(report, invocation.console.style()));
  return ExitCode::kSuccess;
}

}  // namespace

Verb StatusVerb() {
  return {"status",
          "Show the nodes, the slot map and the migrations",
          {"clusterctl status 10.0.0.1:6379"},
          {kAnyNode},
          ShowStatus};
}

}  // namespace shoal::ctl
