// clusterctl remove-node: takes a node out, once others have what it held.

#include "clusterctl/plans/member_plans.h"
#include "clusterctl/verbs/change.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kLeaver{"node", "NODE", "The node to remove", Parameter::Count::kOne};
constexpr Parameter kHeirs{"--to", "NODE", "Who gets a primary's slots; all shards if not given",
                           Parameter::Count::kAny};
constexpr Parameter kKeepShard{"--keep-shard", "", "Have a replica take over, and move no slots"};
constexpr Parameter kLoseKeys{"--force", "",
                              "Give up the keys of a shard that has no working node"};

Outcome<ExitCode> RemoveNode(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  if (const auto apart = arguments.RequireAtMostOne(kKeepShard, kHeirs); !apart)
    return apart.error();
  return RunChange(
      invocation, {invocation.nodes.front()},
      [&](const Layout& layout, const SlotLoads&) -> Outcome<Plan> {
        const auto id = IdentifyNode(layout, arguments.Text(kLeaver), invocation.access);
        if (!id) return id.error();
        const auto heirs = IdentifyAll(layout, kHeirs, invocation);
        if (!heirs) return heirs.error();
        return PlanRemoval(layout,
                           {*id, arguments.Has(kKeepShard), arguments.Has(kLoseKeys), *heirs});
      });
}

}  // namespace

Verb RemoveNodeVerb() {
  return {"remove-node",
          "Remove a node, once others have its slots and replicas",
          {"clusterctl remove-node 10.0.0.1:6379 10.0.0.7:6379",
           "clusterctl remove-node 10.0.0.1:6379 94dc5c29 --keep-shard"},
          {kAnyNode, kLeaver, kHeirs, kKeepShard, kLoseKeys, kRate, kYes, kDryRun},
          RemoveNode,
          "del-node"};
}

}  // namespace shoal::ctl
