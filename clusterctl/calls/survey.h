// Asks many nodes for their status at once, so that dead ones cost one timeout between them.
#pragma once

#include <span>
#include <vector>

#include "clusterctl/calls/node_client.h"

namespace shoal::ctl {

// In the order of the targets.
std::vector<Outcome<Observation>> ObserveAll(std::span<const Target> targets, const Access& access);

// Asks one node, and then all that it knows. Fails only if that first node does.
Outcome<Survey> SurveyCluster(const Target& first, const Access& access);

}  // namespace shoal::ctl
