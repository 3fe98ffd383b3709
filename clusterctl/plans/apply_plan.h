// The steps from a cluster as it is to one that a file declares. Who leads a shard is never a
// difference, so a cluster that fits the file still does after failovers.
#pragma once

#include <span>

#include "clusterctl/formats/declaration.h"

namespace shoal::ctl {

// Both functions take what the declared nodes said, in the order of the file.

// A node of the cluster that the file is about or, if there is none yet, the first.
Outcome<const Observation*> FindEntry(const Declaration& declaration,
                                      std::span<const Observation> nodes);

Outcome<Plan> PlanApply(const Layout& layout, const Declaration& declaration,
                        std::span<const Observation> nodes);

}  // namespace shoal::ctl
