#include "node/values/string_value.h"

#include <cmath>

#include "node/values/errors.h"

namespace shoal {

std::string_view StringValue::encoding_name() const {
  if (is_integer()) return "int";
  constexpr size_t kLongestEmbstr = 44;
  return is_editable() || bytes_.size() > kLongestEmbstr ? "raw" : "embstr";
}

Result<int64_t> StringValue::Plus(int64_t increment) const {
  const std::optional<int64_t> current = is_integer() ? integer_ : ParseInteger(bytes_);
  if (!current) return Error(errors::kNotInteger);
  int64_t sum = 0;
  if (__builtin_add_overflow(*current, increment, &sum)) return Error(errors::kIncrementOverflow);
  return sum;
}

Result<long double> StringValue::PlusFloat(long double increment) const {
  const auto current = ParseLongDouble(StringText(*this).view());
  if (!current) return Error(errors::kNotFloat);
  const long double sum = *current + increment;
  if (!std::isfinite(sum)) return Error(errors::kIncrementNotFinite);
  return sum;
}

}  // namespace shoal
