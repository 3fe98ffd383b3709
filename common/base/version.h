// What the programs say that they are.
#pragma once

#include <string_view>

namespace shoal {

// The Redis release whose behaviour clients see.
inline constexpr std::string_view kRedisVersion = "7.4.0";

std::string_view ShoalVersion();

}  // namespace shoal
