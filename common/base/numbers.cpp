#include "common/base/numbers.h"

#include <fmt/core.h>

#include <cerrno>
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include "common/base/check.h"
#include "common/base/text.h"

namespace shoal {
namespace {

// Enough for the largest long double in fixed notation.
constexpr size_t kLongestLongDouble = 5120;

template <typename Float>
std::optional<Float> ParseWith(Float (*convert)(const char*, char**), std::string_view text) {
  if (text.empty() || IsSpace(text.front())) return std::nullopt;
  const std::string terminated(text);
  char* stop = nullptr;
  errno = 0;
  const Float value = convert(terminated.c_str(), &stop);
  const bool out_of_range = errno == ERANGE && (std::isinf(value) || value == 0);
  if (stop != terminated.c_str() + text.size() || out_of_range || std::isnan(value)) {
    return std::nullopt;
  }
  return value;
}

}  // namespace

std::optional<long double> ParseLongDouble(std::string_view text) {
  return text.size() < kLongestLongDouble ? ParseWith(std::strtold, text) : std::nullopt;
}

std::optional<double> ParseDouble(std::string_view text) {
  // The quick way takes the usual spellings, and leaves the rest, such as "+1" and "0x10".
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && stop == text.data() + text.size() && !std::isnan(value)) return value;
  return ParseWith(std::strtod, text);
}

std::optional<double> ParseDoubleLoosely(std::string_view text) {
  if (const std::optional<double> strict = ParseDouble(text)) return strict;
  const std::string terminated(text);
  char* stop = nullptr;
  const double value = std::strtod(terminated.c_str(), &stop);
  return *stop == '\0' && !std::isnan(value) ? std::optional(value) : std::nullopt;
}

std::string FormatDouble(double value) {
  constexpr double kLargestPlainInteger = 0x1p62;
  if (value == 0 || !std::isfinite(value)) return fmt::format("{}", value);
  if (std::abs(value) <= kLargestPlainInteger && value == std::trunc(value)) {
    return std::string(IntegerText(static_cast<int64_t>(value)).view());
  }

  std::array<char, 32> room;
  const char* end =
      std::to_chars(room.begin(), room.end(), std::abs(value), std::chars_format::scientific).ptr;
  const std::string_view scientific(room.data(), end);
  const size_t mark = scientific.find('e');
  const std::string_view mantissa = scientific.substr(0, mark);
  const int magnitude = ParseDigits<int>(scientific.substr(mark + 2)).value_or(0);
  const int exponent = scientific[mark + 1] == '-' ? -magnitude : magnitude;
  std::string digits(mantissa);
  std::erase(digits, '.');
  const int decimals = static_cast<int>(digits.size()) - 1 - exponent;

  const std::string sign = value < 0 ? "-" : "";
  if (decimals <= 0 && -decimals < 8) return sign + digits + std::string(-decimals, '0');
  if (decimals > 0 && (decimals < 7 || magnitude < 4)) {
    if (exponent < 0) digits.insert(0, -exponent, '0');
    return sign + digits.insert(digits.size() - decimals, ".");
  }
  return fmt::format("{}{}e{:+}", sign, mantissa, exponent);
}

std::string FormatLongDouble(long double value) {
  SHOAL_CHECK(std::isfinite(value));
  std::array<char, kLongestLongDouble> digits;
  const int size = std::snprintf(digits.data(), digits.size(), "%.17Lf", value);
  std::string_view text(digits.data(), size);
  text = text.substr(0, text.find_last_not_of('0') + 1);
  if (text.ends_with('.')) text.remove_suffix(1);
  return std::string(text == "-0" ? "0" : text);
}

std::string FormatByteCount(uint64_t bytes) {
  constexpr double kStep = 1024;
  auto scaled = static_cast<double>(bytes);
  if (scaled < kStep) return fmt::format("{}B", bytes);
  std::string_view units = "KMGTPE";
  while ((scaled /= kStep) >= kStep) units.remove_prefix(1);
  return fmt::format("{:.2f}{}", scaled, units.front());
}

}  // namespace shoal
