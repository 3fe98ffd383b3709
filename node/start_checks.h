// What no setting can check alone: that the ports fit together, and that this host has the paths
// and addresses. It changes nothing, so --check-config gives the verdict that a start would.
#pragma once

#include "common/base/result.h"

namespace shoal {

struct NodeSettings;

// An error starts with the place of the setting at fault.
Status CheckStartable(const NodeSettings& settings);

}  // namespace shoal
