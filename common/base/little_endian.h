// 32-bit numbers as they stand in files and on the wire, least significant byte first.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/base/check.h"

namespace shoal {

inline void AppendUint32(std::string& bytes, uint32_t value) {
  for (int shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(value >> shift);
}

inline uint32_t ReadUint32(std::string_view bytes) {
  SHOAL_CHECK(bytes.size() >= sizeof(uint32_t));
  uint32_t value = 0;
  for (int i = 0; i < 4; ++i) value |= uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
  return value;
}

}  // namespace shoal
