// Positions as users give them: from zero, or from the end if negative.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace shoal {

struct Stretch {
  size_t first = 0;
  size_t count = 0;

  size_t end() const { return first + count; }

  // As a LIMIT option narrows it. A negative count takes all that is left.
  Stretch Limited(size_t skipped, int64_t most) const {
    skipped = std::min(skipped, count);
    return {first + skipped, std::min(count - skipped, static_cast<size_t>(most))};
  }

  // The same places, counted from the other end.
  Stretch Mirrored(size_t size) const { return {size - end(), count}; }
};

constexpr int64_t FromFront(int64_t index, size_t size) {
  return index < 0 ? index + static_cast<int64_t>(size) : index;
}

inline std::optional<size_t> IndexIn(size_t size, int64_t index) {
  const auto place = static_cast<size_t>(FromFront(index, size));
  return place < size ? std::optional(place) : std::nullopt;
}

// Both ends are included, and what lies outside is left out.
inline Stretch StretchIn(size_t size, int64_t first, int64_t last) {
  first = std::max<int64_t>(FromFront(first, size), 0);
  last = std::min(FromFront(last, size), static_cast<int64_t>(size) - 1);
  if (first > last) return {};
  return {static_cast<size_t>(first), static_cast<size_t>(last - first + 1)};
}

// In a string, Redis moves an end that lies before the start onto the start.
inline Stretch StretchInString(size_t size, int64_t first, int64_t last) {
  return StretchIn(size, first, std::max<int64_t>(FromFront(last, size), 0));
}

}  // namespace shoal
