// Slots that are between two shards: in a migration, or left open by a tool that moves keys itself.
#pragma once

#include "clusterctl/diagnosis/layout.h"

namespace shoal::ctl {

void DiagnoseSlots(const Layout& layout, ClusterReport& report);

}  // namespace shoal::ctl
