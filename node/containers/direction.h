// Which way to walk an ordered container.
#pragma once

#include <cstdint>

namespace shoal {

enum class Direction : uint8_t { kForward, kBackward };

}  // namespace shoal
