// The settings of Redis that no part of Shoal uses. Files that operators bring are full of them, so
// they are checked, shown by CONFIG GET and otherwise ignored, with a warning. Those whose absence
// would leave a server open are refused instead.
#pragma once

#include "common/config/settings.h"

namespace shoal {

void DeclareRedisOnlySettings(config::Settings& settings);

}  // namespace shoal
