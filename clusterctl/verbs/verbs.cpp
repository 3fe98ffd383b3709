#include "clusterctl/verbs/verbs.h"

#include <algorithm>
#include "clusterctl/grammar/completion.h"
#include "clusterctl/verbs/credentials.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kShell{"shell", "bash|zsh", "The shell", Parameter::Count::kOne};

Outcome<ExitCode> PrintCompletion(const Invocation& invocation) {
  const bool is_bash = invocation.arguments.Text(kShell) == "bash";
  CompletionReport report;
  report.set_script((is_bash ? BashCompletion : ZshCompletion)(DeclareGrammar()));
  invocation.console.Finish(report, report.script());
  return ExitCode::kSuccess;
}

}  // namespace

Grammar DeclareGrammar() {
  Grammar grammar{
      .verbs = {CreateVerb(), StatusVerb(), CheckVerb(), TopVerb(), AddNodeVerb(), RemoveNodeVerb(),
                ReplicateVerb(), FailoverVerb(), ReshardVerb(), RebalanceVerb(), FixVerb(),
                ApplyVerb(), BackupVerb(), RestoreVerb(), CallVerb()},
      .families = {{"migrations", "List, watch, slow down or cancel the moves of slots", "list"},
                   {"config", "Read or change a setting on all nodes"},
                   {"sentinel", "Run the groups that sentinels watch"}},
      .common = {kJson, kTimeout}};
  std::ranges::copy(CredentialFlags(), std::back_inserter(grammar.common));
  for (const std::vector<Verb>& family : {MigrationVerbs(), ConfigVerbs(), SentinelVerbs()})
    grammar.verbs.insert(grammar.verbs.end(), family.begin(), family.end());
  grammar.verbs.push_back({"completion",
                           "Print a script with which a shell completes these commands",
                           {"source <(clusterctl completion bash)"},
                           {kShell},
                           PrintCompletion});
  return grammar;
}

}  // namespace shoal::ctl
