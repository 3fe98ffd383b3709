// Reads Redis's configuration syntax, from files and from the command line, into one list of
// directives. What the names mean is the business of settings.h.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/result.h"

namespace shoal::config {

inline constexpr size_t kFileSizeLimit = size_t{16} << 20;
inline constexpr size_t kIncludeDepthLimit = 16;
inline constexpr size_t kFileCountLimit = 4096;

inline constexpr std::string_view kCommandLine = "command line";

struct Directive {
  std::string name;  // In lower case.
  std::vector<std::string> values;
  std::string origin;  // "redis.conf:12" or kCommandLine, for messages.
};

// Reads `[FILE] [--name VALUE...]...` and follows each `include`. FILE may be "-" for standard
// input. The directives come in the order in which they apply.
Result<std::vector<Directive>> ReadDirectives(std::span<const std::string_view> command_line);

// The FILE of such a command line; empty if it has none.
std::string_view FileArgument(std::span<const std::string_view> command_line);

}  // namespace shoal::config
