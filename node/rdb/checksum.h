// The CRC-64 that ends files and payloads: the Jones polynomial, reflected, with no inversions.
#pragma once

#include <cstdint>
#include <string_view>

namespace shoal::rdb {

// Starts at zero.
uint64_t Checksum(uint64_t so_far, std::string_view bytes);

}  // namespace shoal::rdb
