// What is wrong within shards: who leads each, whether that node works, and its replicas' links.
#pragma once

#include "clusterctl/diagnosis/evidence.h"

namespace shoal::ctl {

// Also counts the slots that are covered. Tells whether all of them have a working primary.
bool DiagnoseShards(const Evidence& evidence, ClusterReport& report);

}  // namespace shoal::ctl
