// What it takes to make a cluster of some nodes. Steps that are done already are left out, and a
// node that has a place keeps it, so a `create` that was interrupted can be run again.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "clusterctl/model/observation.h"

namespace shoal::ctl {

// With fewer, the primaries that outlive one are no majority.
inline constexpr size_t kFewestShardsToFailOver = 3;

struct PlannedNode {
  const Observation* node;
  bool needs_meeting;  // With the first node.
  bool needs_role;     // Its slots, if it is to be a primary, or else its primary.
};

struct PlannedShard {
  SlotRange slots;
  std::vector<PlannedNode> nodes;  // The primary first.

  const PlannedNode& primary() const { return nodes.front(); }
  std::span<const PlannedNode> replicas() const { return std::span(nodes).subspan(1); }
};

struct CreationPlan {
  std::vector<PlannedShard> shards;
  std::vector<std::string> warnings;

  bool HasWork() const;
};

// The `index`th of `count` shares of the slots, which differ by at most one slot.
SlotRange EvenShare(size_t index, size_t count);

// As many as can each have that many replicas. Fails if that is none, or too many.
Outcome<size_t> CountShards(size_t node_count, size_t replicas);

// Where the other nodes will look for it.
net::Endpoint BusAddressOf(const Observation& node);

// Refuses nodes that hold anything that the new cluster would lose.
Outcome<CreationPlan> PlanCreation(std::span<const Observation> nodes, size_t replicas);

}  // namespace shoal::ctl
