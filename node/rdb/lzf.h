// Decompresses LZF. It stands in for liblzf's own function, which copies a byte at a time and would
// be the largest part of loading a file.
//
//   000LLLLL  and L + 1 bytes                  those bytes
//   LLLDDDDD  [more of L, if 7]  DDDDDDDD      L + 2 bytes again, from D + 1 back
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

namespace shoal::rdb {

// Three bytes can repeat 264.
inline constexpr size_t kHighestLzfRatio = 88;

// Tells whether the bytes, which are not trusted, give exactly as many as there is room for.
[[nodiscard]] bool DecompressLzf(std::string_view compressed, std::span<char> plain);

}  // namespace shoal::rdb
