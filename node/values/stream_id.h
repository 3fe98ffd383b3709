// The id of a stream's entry: a time in milliseconds, and a sequence number within it.
#pragma once

#include <fmt/core.h>

#include <compare>
#include <cstdint>
#include <optional>
#include <string>

#include "node/containers/radix_tree.h"

namespace shoal {

struct StreamId {
  uint64_t time = 0;
  uint64_t sequence = 0;

  static constexpr StreamId Max() { return {UINT64_MAX, UINT64_MAX}; }
  static constexpr StreamId FromKey(RadixKey key) {
    return {static_cast<uint64_t>(key >> 64), static_cast<uint64_t>(key)};
  }

  constexpr RadixKey key() const { return (RadixKey{time} << 64) | sequence; }
  constexpr bool is_zero() const { return key() == 0; }
  std::string ToString() const { return fmt::format("{}-{}", time, sequence); }

  std::optional<StreamId> Successor() const {
    return *this == Max() ? std::nullopt : std::optional(FromKey(key() + 1));
  }
  std::optional<StreamId> Predecessor() const {
    return is_zero() ? std::nullopt : std::optional(FromKey(key() - 1));
  }

  constexpr auto operator<=>(const StreamId&) const = default;
};

// Both ends are included.
struct StreamRange {
  StreamId first;
  StreamId last = StreamId::Max();
};

}  // namespace shoal
