// The envelope around what a process has learnt and must remember:
//
//   +----------------+-------------+---------+-------------------------------+
//   | "SHOALSTATE\n" | version (4) | payload | CRC-32 of all that is before  |
//   +----------------+-------------+---------+-------------------------------+
//
// Numbers are little-endian. The version is that of the payload's format.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/base/result.h"

namespace shoal {

std::string SealState(uint32_t version, std::string_view payload);

// The payload, a view into `file`. An error completes the sentence "The file ...".
Result<std::string_view> UnsealState(std::string_view file, uint32_t newest_known_version);

}  // namespace shoal
