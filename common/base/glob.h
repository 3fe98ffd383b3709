// Redis's glob patterns: * ? [abc] [^a-c] and \ to escape. A match takes no recursion and, whatever
// the pattern, about one step for each byte of the text and 64 of the pattern.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "common/base/result.h"

namespace shoal {

inline constexpr size_t kLongestPattern = 8192;

// For a pattern from a client, which is matched against any number of texts. The error is a reply.
Status CheckPattern(std::string_view pattern);
Status CheckPatterns(std::span<const std::string_view> patterns);

bool GlobMatches(std::string_view pattern, std::string_view text);

}  // namespace shoal
