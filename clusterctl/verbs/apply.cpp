// clusterctl apply: brings a cluster to the layout that a file declares.

#include "clusterctl/calls/survey.h"
#include "clusterctl/plans/apply_plan.h"
#include "clusterctl/verbs/change.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kLayoutFile{"file", "FILE", "The layout, or - for standard input",
                                Parameter::Count::kOne, Parameter::Kind::kPath};

Outcome<Declaration> ReadDeclaration(const std::string& path) {
  if (path.empty()) return FailWith(ExitCode::kUsage, "the file's name is empty");
  const std::string name = path.starts_with("--") ? "./" + path : path;
  const auto directives = config::ReadDirectives(std::vector<std::string_view>{name});
  const auto declaration = directives ? ParseDeclaration(*directives) : directives.error();
  if (!declaration) return Failure{ExitCode::kUsage, declaration.error().message};
  return *declaration;
}

Outcome<std::vector<Observation>> ObserveDeclared(const Declaration& declaration,
                                                  const Access& access) {
  std::vector<Target> targets;
  targets.reserve(declaration.nodes.size());
  for (const DeclaredNode& node : declaration.nodes) targets.push_back(node.target);
  std::vector<Observation> nodes;
  for (Outcome<Observation>& answer : ObserveAll(targets, access)) {
    if (!answer) {
      return FailWith(answer.error().code, "{}: {}", declaration.nodes[nodes.size()].origin,
                      answer.error().message);
    }
    nodes.push_back(std::move(*answer));
  }
  return nodes;
}

Outcome<ExitCode> Apply(const Invocation& invocation) {
  const Outcome<Declaration> declaration = ReadDeclaration(invocation.arguments.Text(kLayoutFile));
  if (!declaration) return declaration.error();
  const auto first_look = ObserveDeclared(*declaration, invocation.access);
  if (!first_look) return first_look.error();
  const Outcome<const Observation*> entry = FindEntry(*declaration, *first_look);
  if (!entry) return entry.error();
  return RunChange(invocation, {(*entry)->target},
                   [&](const Layout& layout, const SlotLoads&) -> Outcome<Plan> {
                     const auto nodes = ObserveDeclared(*declaration, invocation.access);
                     if (!nodes) return nodes.error();
                     return PlanApply(layout, *declaration, *nodes);
                   });
}

}  // namespace

Verb ApplyVerb() {
  return {"apply",
          "Bring a cluster to the layout that a file declares",
          {"clusterctl apply cluster.conf --dry-run", "", "where cluster.conf has lines such as",
           "  replicas 1", "  node 10.0.0.1:6379 zone east weight 2"},
          {kLayoutFile, kRate, kYes, kDryRun},
          Apply};
}

}  // namespace shoal::ctl
