// From what the nodes said to what is so, and what is wrong.
#pragma once

#include "clusterctl/model/observation.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

// The primaries come in the order of their slots, each followed by its replicas. What merely
// follows from one problem is not reported as another.
ClusterReport Diagnose(const Survey& survey);

}  // namespace shoal::ctl
