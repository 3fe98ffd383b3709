// Repairs: an owner for each slot, an end to slots that were left open, and on request better seats
// for replicas.
#pragma once

#include <map>
#include <string>

#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

// For slots that have no owner: how many keys each shard, by its id, has of them. None are zero.
using Leftovers = std::map<Slot, std::map<std::string, uint64_t>>;

Outcome<Plan> PlanFix(const Layout& layout, const Leftovers& leftovers, bool mends_placement);

}  // namespace shoal::ctl
