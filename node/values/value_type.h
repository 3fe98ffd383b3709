// The types that a key can hold. Bitmaps and HyperLogLogs are strings, and geo sets are sorted
// sets.
#pragma once

#include <cstdint>

namespace shoal {

// The numbers are Redis's, and go into DEBUG DIGEST.
enum class ValueType : uint8_t {
  kString = 0,
  kList = 1,
  kSet = 2,
  kSortedSet = 3,
  kHash = 4,
  kStream = 6,
};

}  // namespace shoal
