// A key's name together with what it takes to find it, worked out once for each request.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/clock.h"
#include "common/slots/slot.h"

namespace shoal {

using DatabaseIndex = uint32_t;

struct Key {
  std::string_view name;
  uint64_t hash = 0;
  Slot slot;  // Zero outside cluster mode.
};

}  // namespace shoal
