#include "common/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <numeric>

namespace shoal {
namespace {

constexpr size_t kLongestQuotation = 128;
constexpr std::string_view kHexDigits = "0123456789abcdef";

// Insertions, deletions, replacements and swaps of neighbours, one each.
size_t EditDistance(std::string_view from, std::string_view to) {
  std::vector<size_t> two_back(to.size() + 1);
  std::vector<size_t> previous(to.size() + 1);
  std::vector<size_t> row(to.size() + 1);
  std::iota(previous.begin(), previous.end(), size_t{0});
  for (size_t i = 1; i <= from.size(); ++i) {
    row[0] = i;
    for (size_t j = 1; j <= to.size(); ++j) {
      const size_t replaced = previous[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1);
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, replaced});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        row[j] = std::min(row[j], two_back[j - 2] + 1);
      }
    }
    two_back.swap(previous);
    previous.swap(row);
  }
  return previous.back();
}

}  // namespace

std::string LowerCase(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) letter = LowerCase(letter);
  return lower;
}

std::string UpperCase(std::string_view text) {
  std::string upper(text);
  for (char& letter : upper) {
    if (letter >= 'a' && letter <= 'z') letter = static_cast<char>(letter - ('a' - 'A'));
  }
  return upper;
}

std::string_view Trim(std::string_view text) {
  while (!text.empty() && IsSpace(text.front())) text.remove_prefix(1);
  while (!text.empty() && IsSpace(text.back())) text.remove_suffix(1);
  return text;
}

std::vector<std::string_view> Split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  while (true) {
    const size_t end = text.find(separator);
    pieces.push_back(text.substr(0, end));
    if (end == std::string_view::npos) return pieces;
    text.remove_prefix(end + 1);
  }
}

std::string Join(std::span<const std::string> pieces, std::string_view separator) {
  std::string joined;
  for (const std::string& piece : pieces) {
    if (&piece != pieces.data()) joined += separator;
    joined += piece;
  }
  return joined;
}

std::string Counted(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string ToHex(std::string_view bytes) {
  std::string hex;
  hex.reserve(bytes.size() * 2);
  for (const char byte : bytes) {
    hex += kHexDigits[static_cast<unsigned char>(byte) >> 4];
    hex += kHexDigits[static_cast<unsigned char>(byte) & 0xf];
  }
  return hex;
}

std::optional<int> HexDigitValue(char digit) {
  const size_t value = kHexDigits.find(LowerCase(digit));
  if (value == std::string_view::npos) return std::nullopt;
  return static_cast<int>(value);
}

std::string Printable(std::string_view text) {
  std::string printable;
  for (const char byte : text) {
    if (byte >= ' ' && byte <= '~') {
      printable += byte;
    } else {
      printable += "\\x";
      printable += ToHex({&byte, 1});
    }
  }
  return printable;
}

std::string Quoted(std::string_view text) {
  return fmt::format("'{}{}'", Printable(text.substr(0, kLongestQuotation)),
                     text.size() > kLongestQuotation ? "..." : "");
}

bool IsPlainName(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, IsNameLetter);
}

bool IsOneVisibleWord(std::string_view text) {
  return std::ranges::all_of(text, [](char byte) { return byte > ' ' && byte <= '~'; });
}

std::string_view Nearest(std::string_view word, std::span<const std::string_view> candidates) {
  const std::string lower = LowerCase(word.substr(0, kLongestQuotation));
  std::string_view nearest;
  size_t least = std::numeric_limits<size_t>::max();
  for (const std::string_view candidate : candidates) {
    if (const size_t distance = EditDistance(lower, candidate); distance < least) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

}  // namespace shoal
