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

}  // namespace

std::optional<long double> ParseLongDouble(std::string_view text) {
  if (text.empty() || text.size() >= kLongestLongDouble || IsSpace(text.front())) {
    return std::nullopt;
  }
  const std::string terminated(text);
  char* stop = nullptr;
  errno = 0;
  const long double value = std::strtold(terminated.c_str(), &stop);
  const bool out_of_range = errno == ERANGE && (std::isinf(value) || value == 0);
  if (stop != terminated.c_str() + text.size() || out_of_range || std::isnan(value)) {
    return std::nullopt;
  }
  return value;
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
