// clusterctl fix: mends what `check` finds of slots and, on request, of the places of replicas.

#include "clusterctl/verbs/change.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kPlacement{
    "--placement", "", "Also move replicas, to part copies and to cover shards that have none"};
constexpr Parameter kReplaceKeys{"--replace", "",
                                 "A stray key replaces the owner's of the same name"};
constexpr Parameter kDiscardKeys{"--discard", "",
                                 "A stray key is dropped if the owner has one of that name"};

Outcome<ExitCode> Fix(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  if (const auto apart = arguments.RequireAtMostOne(kReplaceKeys, kDiscardKeys); !apart)
    return apart.error();
  Change change{.entry = invocation.nodes.front(), .must_end_healthy = true};
  if (arguments.Has(kReplaceKeys)) change.duplicates = Duplicates::kReplace;
  if (arguments.Has(kDiscardKeys)) change.duplicates = Duplicates::kDiscard;
  return RunChange(invocation, change,
                   [&](const Layout& layout, const SlotLoads&) -> Outcome<Plan> {
                     const Outcome<Leftovers> leftovers = FindLeftovers(layout, invocation.access);
                     if (!leftovers) return leftovers.error();
                     return PlanFix(layout, *leftovers, arguments.Has(kPlacement));
                   });
}

}  // namespace

Verb FixVerb() {
  return {"fix",
          "Give each slot an owner, close open slots, and return stray keys",
          {"clusterctl fix 10.0.0.1:6379", "clusterctl fix 10.0.0.1:6379 --placement --dry-run"},
          {kAnyNode, kPlacement, kReplaceKeys, kDiscardKeys, kYes, kDryRun},
          Fix};
}

}  // namespace shoal::ctl
