// Numbers to text and back, accepting and producing exactly what Redis does.
#pragma once

#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace shoal {

// "-9223372036854775808".
inline constexpr size_t kLongestInteger = 20;

// The whole text as a number in the given base; leading zeros are allowed.
template <typename Integer>
std::optional<Integer> ParseDigits(std::string_view text, int base = 10) {
  Integer value{};
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  if (error != std::errc() || stop != text.data() + text.size()) return std::nullopt;
  return value;
}

// Only the text that the number prints as: no spaces, plus sign, leading zeros or "-0".
inline std::optional<int64_t> ParseInteger(std::string_view text) {
  if (text.empty() || text.size() > kLongestInteger) return std::nullopt;
  if (text == "0") return 0;
  const char first = text[text[0] == '-' && text.size() > 1 ? 1 : 0];
  if (first < '1' || first > '9') return std::nullopt;
  return ParseDigits<int64_t>(text);
}

// Infinities are numbers; NaN, overflow and underflow to zero are not.
std::optional<long double> ParseLongDouble(std::string_view text);

// By the same rules.
std::optional<double> ParseDouble(std::string_view text);

// As the C library reads it: after any spaces, with overflow as infinity, and nothing as zero.
std::optional<double> ParseDoubleLoosely(std::string_view text);

// The shortest text that reads back as the same number, in the notation that Redis 7.4 picks.
std::string FormatDouble(double value);

// Fixed notation with up to 17 decimals and no trailing zeros.
std::string FormatLongDouble(long double value);

// "1.50M".
std::string FormatByteCount(uint64_t bytes);

// An integer's digits, without an allocation.
class IntegerText {
 public:
  explicit IntegerText(int64_t value)
      : size_(std::to_chars(digits_.begin(), digits_.end(), value).ptr - digits_.begin()) {}

  std::string_view view() const { return {digits_.data(), size_}; }

 private:
  std::array<char, kLongestInteger> digits_;
  size_t size_;
};

}  // namespace shoal
