// What a node's elections need of the topology. An election does not outdate it: it points to the
// shards' records, and is made anew only when nodes or slots change.
#pragma once

#include <cstddef>
#include <vector>

#include "node/cluster/topology.h"

namespace shoal::cluster {

struct Roster {
  Roster(const Topology& topology, const NodeId& myself);

  // Zero in a cluster without slots, which has nothing to lose.
  size_t majority() const { return seats.empty() ? 0 : (seats.size() / 2) + 1; }

  // A shard has a seat, and so a vote, if it has slots and a node.
  std::vector<const ShardRecord*> seats;
  bool has_seat = false;      // The node's own shard.
  std::vector<NodeId> mates;  // The other nodes of that.
};

}  // namespace shoal::cluster
