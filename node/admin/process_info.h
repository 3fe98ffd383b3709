// The sections of INFO that describe the process itself.
#pragma once

#include <string>

#include "common/base/clock.h"
#include "node/engine/info.h"

namespace shoal {

// The configuration file is empty if there is none.
void AddProcessInfo(Info& info, const Clock& clock, bool cluster_mode, std::string config_file);

}  // namespace shoal
