#include "common/base/glob.h"

#include <algorithm>
#include <optional>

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

}  // namespace

bool GlobMatches(std::string_view pattern, std::string_view text) {
  // Only the latest star ever needs to swallow more: whatever an earlier one could take, it can.
  struct Star {
    std::string_view pattern_after;
    std::string_view text_after;
  };
  std::optional<Star> star;

  while (!text.empty()) {
    if (pattern.starts_with('*')) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      star = {pattern, text};
    } else if (!pattern.empty() && TakeElement(pattern, text[0])) {
      text.remove_prefix(1);
    } else if (star) {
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
