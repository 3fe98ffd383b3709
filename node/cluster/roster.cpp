#include "node/cluster/roster.h"

#include <set>

namespace shoal::cluster {

Roster::Roster(const Topology& topology, const NodeId& myself) {
  const ShardId& own_shard = topology.nodes.at(myself).shard;
  std::set<ShardId> unseated;
  for (const auto& [id, node] : topology.nodes) {
    unseated.insert(node.shard);
    if (node.shard == own_shard && id != myself) mates.push_back(id);
  }
  for (const auto& [range, claim] : topology.slots.runs()) {
    if (claim.shard && unseated.erase(*claim.shard) > 0)
      seats.push_back(&topology.shards.at(*claim.shard));
  }
  has_seat = !unseated.contains(own_shard);
}

}  // namespace shoal::cluster
