// The types of those ignored settings whose values have a form of their own. They only check.
#pragma once

#include "common/config/setting_types.h"

namespace shoal {

config::SettingType OomScores();
config::SettingType TlsVersions();

}  // namespace shoal
