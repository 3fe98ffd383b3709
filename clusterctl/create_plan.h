// What it takes to make a cluster of some nodes. Steps that are done already are left out, so a
// `create` that was interrupted can be run again.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "clusterctl/observation.h"

namespace shoal::ctl {

struct PlannedShard {
  const Observation* node;
  SlotRange slots;
  bool needs_slots;
  bool needs_meeting;  // With the first node.
  net::Endpoint bus_address;
};

// The `index`th of `count` shares of the slots, which differ by at most one slot.
SlotRange EvenShare(size_t index, size_t count);

// Refuses nodes that hold anything that the new cluster would lose.
Outcome<std::vector<PlannedShard>> PlanCreation(std::span<const Observation> nodes);

}  // namespace shoal::ctl
