#include "common/base/version.h"

namespace shoal {

std::string_view ShoalVersion() { return SHOAL_VERSION; }

}  // namespace shoal
