// Adding a node to a cluster, giving it another primary, and taking it out.
#pragma once

#include <string>
#include <vector>

#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

// That a node which is not in the layout has nothing to lose, and can reach the others.
Outcome<void> CheckNewcomer(const Layout& layout, const Observation& newcomer);

struct AdditionRequest {
  bool is_replica = false;
  std::string primary_id;  // Of any node of the shard; empty for the one that needs it most.
};

Outcome<Plan> PlanAddition(const Layout& layout, const Observation& newcomer,
                           const AdditionRequest& request);

// `primary_id` is of any node of the shard.
Outcome<Plan> PlanReplication(const Layout& layout, const std::string& node_id,
                              const std::string& primary_id);

struct RemovalRequest {
  std::string node_id;
  bool keeps_shard = false;           // A replica takes over, in place of the slots leaving.
  bool may_lose_keys = false;         // Of a shard that has no working node.
  std::vector<std::string> heir_ids;  // None for all, in proportion to the slots that they have.
};

Outcome<Plan> PlanRemoval(const Layout& layout, const RemovalRequest& request);

// Has the plan await the migrations that are taking slots from a shard which is to go.
void AwaitDepartures(const Layout& layout, const Shard& shard, Plan& plan);

}  // namespace shoal::ctl
