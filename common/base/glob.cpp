#include "common/base/glob.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <vector>

namespace shoal {
namespace {

// `pattern` starts just after the '['. A class that is never closed ends with the pattern.
bool TakeClass(std::string_view& pattern, char byte) {
  const bool negated = pattern.starts_with('^');
  if (negated) pattern.remove_prefix(1);

  bool found = false;
  while (!pattern.empty() && pattern[0] != ']') {
    if (pattern[0] == '\\' && pattern.size() >= 2) {
      found |= pattern[1] == byte;
      pattern.remove_prefix(2);
    } else if (pattern.size() >= 3 && pattern[1] == '-') {
      found |= byte >= std::min(pattern[0], pattern[2]) && byte <= std::max(pattern[0], pattern[2]);
      pattern.remove_prefix(3);
    } else {
      found |= pattern[0] == byte;
      pattern.remove_prefix(1);
    }
  }
  if (!pattern.empty()) pattern.remove_prefix(1);
  return found != negated;
}

// Consumes one element of the pattern other than a star, and tells whether the byte fits it.
bool TakeElement(std::string_view& pattern, char byte) {
  char element = pattern[0];
  pattern.remove_prefix(1);
  if (element == '?') return true;
  if (element == '[') return TakeClass(pattern, byte);
  if (element == '\\' && !pattern.empty()) {
    element = pattern[0];
    pattern.remove_prefix(1);
  }
  return element == byte;
}

// Follows every way of matching at once. Bit N stands for the place after N elements.
bool MatchesInParallel(std::string_view pattern, std::string_view text) {
  using Places = std::vector<uint64_t>;
  const auto add = [](Places& places, size_t place) {
    places[place / 64] |= uint64_t{1} << (place % 64);
  };
  const Places nowhere((pattern.size() / 64) + 1);
  Places at_star = nowhere;
  std::vector<std::string_view> elements;
  while (!pattern.empty()) {
    if (pattern.starts_with('*')) {
      add(at_star, elements.size());
      pattern.remove_prefix(1);
    } else {
      elements.push_back(pattern);
      TakeElement(pattern, '\0');
    }
  }

  std::array<Places, 256> fitting_by_byte;
  Places reached = nowhere;
  add(reached, 0);
  for (const char byte : text) {
    Places& fitting = fitting_by_byte[static_cast<uint8_t>(byte)];
    if (fitting.empty()) {
      fitting = nowhere;
      for (size_t place = 0; std::string_view element : elements) {
        if (TakeElement(element, byte)) add(fitting, place);
        ++place;
      }
    }
    uint64_t carry = 0;
    for (size_t i = 0; i < reached.size(); ++i) {
      const uint64_t advancing = reached[i] & fitting[i];
      reached[i] = (reached[i] & at_star[i]) | (advancing << 1) | carry;
      carry = advancing >> 63;
    }
  }
  return ((reached[elements.size() / 64] >> (elements.size() % 64)) & 1) != 0;
}

}  // namespace

Status CheckPattern(std::string_view pattern) {
  if (pattern.size() <= kLongestPattern) return {};
  return Fail("ERR a pattern may have at most {} bytes", kLongestPattern);
}

Status CheckPatterns(std::span<const std::string_view> patterns) {
  return patterns.empty() ? Status()
                          : CheckPattern(std::ranges::max(patterns, {}, &std::string_view::size));
}

bool GlobMatches(std::string_view pattern, std::string_view text) {
  const std::string_view whole_pattern = pattern;
  const std::string_view whole_text = text;
  // Only the latest star ever needs to swallow more: whatever an earlier one could take, it can.
  struct Star {
    std::string_view pattern_after;
    std::string_view text_after;
  };
  std::optional<Star> star;
  // Trying again after a star is quickest, unless the tries get far before they fail.
  auto patience = static_cast<ptrdiff_t>(1024 + (16 * text.size()));

  while (!text.empty()) {
    if (pattern.starts_with('*')) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      star = {pattern, text};
    } else if (!pattern.empty() && TakeElement(pattern, text[0])) {
      text.remove_prefix(1);
    } else if (star) {
      patience -= pattern.data() - star->pattern_after.data();
      if (patience < 0) return MatchesInParallel(whole_pattern, whole_text);
      star->text_after.remove_prefix(1);
      pattern = star->pattern_after;
      text = star->text_after;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*') == std::string_view::npos;
}

}  // namespace shoal
