// clusterctl add-node: has an empty node join, as a primary without slots or as a replica.

#include "clusterctl/plans/member_plans.h"
#include "clusterctl/verbs/change.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kNewNode{"node", "HOST:PORT", "The new node, which must be empty",
                             Parameter::Count::kOne, Parameter::Kind::kAddress};
constexpr Parameter kAsReplica{"--replica,--slave", "",
                               "As a replica, by default in the shard that has fewest"};
constexpr Parameter kOfPrimary{"--primary,--master-id", "NODE",
                               "As a replica in this node's shard"};

Outcome<ExitCode> AddNode(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  AdditionRequest request{.is_replica = arguments.Has(kAsReplica) || arguments.Has(kOfPrimary)};
  const Change change{
      .entry = invocation.nodes.back(),
      .afterword = request.is_replica
                       ? ""
                       : "It has no slots yet: clusterctl rebalance gives it its part.\n"};
  return RunChange(
      invocation, change, [&](const Layout& layout, const SlotLoads&) -> Outcome<Plan> {
        if (arguments.Has(kOfPrimary)) {
          const auto primary = IdentifyNode(layout, arguments.Text(kOfPrimary), invocation.access);
          if (!primary) return primary.error();
          request.primary_id = *primary;
        }
        const auto newcomer = NodeClient(invocation.nodes.front(), invocation.access).Observe();
        if (!newcomer) return newcomer.error();
        return PlanAddition(layout, *newcomer, request);
      });
}

}  // namespace

Verb AddNodeVerb() {
  return {"add-node",
          "Add an empty node, as a primary without slots or as a replica",
          {"clusterctl add-node 10.0.0.7:6379 10.0.0.1:6379",
           "clusterctl add-node 10.0.0.8:6379 10.0.0.1:6379 --primary 10.0.0.7:6379"},
          {kNewNode, kAnyNode, kAsReplica, kOfPrimary, kYes, kDryRun},
          AddNode};
}

}  // namespace shoal::ctl
