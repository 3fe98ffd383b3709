// ASCII text operations. None depends on the locale, and all are safe on arbitrary bytes.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shoal {

constexpr char LowerCase(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + ('a' - 'A')) : letter;
}

constexpr bool IsDigit(char letter) { return letter >= '0' && letter <= '9'; }
constexpr bool IsNameLetter(char letter) {
  return (LowerCase(letter) >= 'a' && LowerCase(letter) <= 'z') || IsDigit(letter) || letter == '_';
}
constexpr bool IsSpace(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); }

constexpr bool EqualsIgnoringCase(std::string_view left, std::string_view right) {
  if (left.size() != right.size()) return false;
  for (size_t i = 0; i < left.size(); ++i) {
    if (LowerCase(left[i]) != LowerCase(right[i])) return false;
  }
  return true;
}

std::string LowerCase(std::string_view text);
std::string UpperCase(std::string_view text);
std::string_view Trim(std::string_view text);

// Keeps empty pieces.
std::vector<std::string_view> Split(std::string_view text, char separator);
std::string Join(std::span<const std::string> pieces, std::string_view separator);

// "1 key", "2 keys".
std::string Counted(size_t count, std::string_view noun);

std::string ToHex(std::string_view bytes);
std::optional<int> HexDigitValue(char digit);

// The text with each byte outside printable ASCII as \xNN, so that it can neither forge a line nor
// steer a terminal.
std::string Printable(std::string_view text);

// Printable, in single quotes and cut to a length that suits a message.
std::string Quoted(std::string_view text);

// Whether every byte is printable ASCII other than a space.
bool IsOneVisibleWord(std::string_view text);

// Whether it is one or more letters, digits and underscores.
bool IsPlainName(std::string_view text);

// The candidate that the fewest typing slips separate from the word.
std::string_view Nearest(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace shoal
