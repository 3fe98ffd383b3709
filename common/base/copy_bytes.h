// Copies text to raw memory. GCC 12's std::ranges::copy would do that a byte at a time.
#pragma once

#include <string_view>

namespace shoal {

// Returns the end of the copy.
inline char* CopyBytes(std::string_view bytes, char* place) {
  return place + bytes.copy(place, bytes.size());
}

}  // namespace shoal
