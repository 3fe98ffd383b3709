// The slots as a picture: a line for each shard, across which the slots run from first to last.
#pragma once

#include <string>

#include "clusterctl/text/style.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

std::string RenderSlotMap(const ClusterReport& report, const Style& style);

}  // namespace shoal::ctl
