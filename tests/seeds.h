// The seeds of randomised tests. SHOAL_SEED=N replays one; SHOAL_SEEDS=N runs that many instead of
// the usual number.
#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <cstdlib>
#include <optional>
#include <string>

#include "common/base/function_ref.h"
#include "common/base/numbers.h"
#include "common/base/random.h"

namespace shoal::test {

inline std::optional<uint64_t> NumberFromEnvironment(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? std::nullopt : ParseDigits<uint64_t>(text);
}

// Stops at the first seed that fails, and names it.
inline void ForEachSeed(uint64_t usual_count, FunctionRef<void(Random&)> run) {
  const std::optional<uint64_t> only = NumberFromEnvironment("SHOAL_SEED");
  const uint64_t first = only.value_or(1);
  const uint64_t count = only ? 1 : NumberFromEnvironment("SHOAL_SEEDS").value_or(usual_count);
  for (uint64_t seed = first; seed - first < count && !testing::Test::HasFailure(); ++seed) {
    SCOPED_TRACE("replay with SHOAL_SEED=" + std::to_string(seed));
    Random random(seed);
    run(random);
  }
}

template <typename Container>
const auto& PickFrom(const Container& choices, Random& random) {
  return *std::next(std::begin(choices), static_cast<ptrdiff_t>(random.Below(std::size(choices))));
}

// Rich in the bytes that matter to RESP.
inline std::string RandomBytes(size_t size, Random& random) {
  constexpr std::string_view kMarkers = "\r\n$*-0123";
  std::string bytes(size, '\0');
  for (char& byte : bytes) {
    byte = random.OneIn(2) ? PickFrom(kMarkers, random) : static_cast<char>(random.Next());
  }
  return bytes;
}

}  // namespace shoal::test
