// Redis's glob patterns: * ? [abc] [^a-c] and \ to escape. A match takes no recursion and at most
// pattern × text steps, whatever the pattern.
#pragma once

#include <string_view>

namespace shoal {

bool GlobMatches(std::string_view pattern, std::string_view text);

}  // namespace shoal
