// Assertions that stay on in every build. They guard invariants, never input: a process that has
// broken one stops before it can spread the damage to a file or a peer.
#pragma once

#include <string_view>

namespace shoal {

// Writes the message to standard error and aborts.
[[noreturn]] void Panic(std::string_view message);

[[noreturn, gnu::cold]] void CheckFailed(const char* condition, const char* file, int line);

}  // namespace shoal

#define SHOAL_CHECK(condition) \
  (static_cast<bool>(condition) ? void() : ::shoal::CheckFailed(#condition, __FILE__, __LINE__))
