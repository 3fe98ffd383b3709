// What costs nothing now, but would when a node, a host or a zone fails. These are warnings.
#pragma once

#include "clusterctl/diagnosis/layout.h"

namespace shoal::ctl {

// What holds of every shard, because the cluster has one host or no replicas, is said once.
void DiagnoseRedundancy(const Layout& layout, ClusterReport& report);

}  // namespace shoal::ctl
