// Which nodes form each shard, and which of them leads it. The same input gives the same result.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

namespace shoal::ctl {

struct Site {
  std::string host;
  std::string zone;  // Empty if the node names none.
};

// For each shard its nodes, as indices of sites, with the primary first.
using Placement = std::vector<std::vector<size_t>>;

// Deals out the nodes of each host, those of each zone, and all of them, so that no shard has two
// more than another. Copies thus share a host or a zone only if it has more nodes than there are
// shards. Primaries are spread over zones and then hosts; between equals the earlier node leads.
Placement Place(std::span<const Site> sites, size_t shard_count);

// Adds the remaining nodes to shards that have some already. That is what `Place` gives if those
// fit it, and otherwise the best that trading places finds. There must be a node for each empty
// shard.
Placement CompletePlacement(std::span<const Site> sites, const Placement& settled);

}  // namespace shoal::ctl
