// From what the nodes said to what is so, and what is wrong.
#pragma once

#include "clusterctl/observation.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

// The nodes come in the order of their slots.
ClusterReport Diagnose(const Survey& survey);

}  // namespace shoal::ctl
