// Which shard each replica belongs in. These change a layout, and the difference gives the steps.
#pragma once

#include <span>
#include <vector>

#include "clusterctl/plans/plan.h"
#include "common/base/function_ref.h"

namespace shoal::ctl {

// Takes the node out of its shard, and drops the shard if that leaves it no node.
void Unseat(Layout& layout, const std::string& node_id);

// In the working shard that has the fewest working replicas and, among those, the fewest nodes on
// its host and in its zone. False if no shard works.
bool SeatAsReplica(Layout& layout, const Node& node);

// Moves replicas to shards with slots that have at least two fewer.
void EvenOutReplicas(Layout& layout);

// Has replicas trade shards for as long as that parts copies that share a host or, after that, a
// zone. Each shard keeps as many replicas as it has.
void PartCopies(Layout& layout);

// For each node that has a primary in the second layout, and not that one's shard in the first.
std::vector<Step> ListReseatings(const Layout& before, const Layout& after);

// The working replica that is best fit to take over, of those that pass the test. Null for none.
const Node* FindSuccessor(const Shard& shard, FunctionRef<bool(const Node&)> is_eligible);

}  // namespace shoal::ctl
