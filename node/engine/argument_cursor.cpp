#include "node/engine/argument_cursor.h"

#include <utility>

#include "common/base/numbers.h"
#include "node/values/errors.h"

namespace shoal {

int64_t ArgumentCursor::ToInteger(Bytes text) {
  const auto integer = ParseInteger(text);
  if (!integer) Reject(errors::kNotInteger);
  return integer.value_or(0);
}

int64_t ArgumentCursor::TakeBetween(int64_t least, int64_t most, std::string_view error) {
  const auto integer = ParseInteger(Take<Bytes>());
  if (integer && *integer >= least && *integer <= most) return *integer;
  Reject(error);
  return least;
}

int64_t ArgumentCursor::TakeAtLeast(int64_t least, std::string_view not_integer,
                                    std::string_view too_small) {
  return TakeAtLeast(least, ParseInteger(Peek()) ? too_small : not_integer);
}

int64_t ArgumentCursor::TakeNegatable() {
  return TakeAtLeast(
      -INT64_MAX, errors::kNotInteger,
      "ERR value is out of range, value must between -9223372036854775807 and 9223372036854775807");
}

bool ArgumentCursor::TakeFlag(std::initializer_list<std::pair<std::string_view, bool&>> flags) {
  for (const auto& [word, flag] : flags) {
    if (TakeIf(word)) return flag = true;
  }
  return false;
}

bool ArgumentCursor::TakeEither(std::string_view first, std::string_view second) {
  if (TakeIf(first)) return true;
  if (!TakeIf(second)) RejectAsSyntax();
  return false;
}

void ArgumentCursor::ExpectEnd() {
  if (remaining() > 0) RejectAsSyntax();
}

void ArgumentCursor::Read(int32_t& integer) {
  const auto wide = Take<int64_t>();
  if (!std::in_range<int32_t>(wide)) {
    return Reject("ERR value is out of range, value must between -2147483648 and 2147483647");
  }
  integer = static_cast<int32_t>(wide);
}

double ArgumentCursor::TakeDouble(std::string_view error) {
  const auto parsed = ParseDouble(Take<Bytes>());
  if (!parsed) Reject(error);
  return parsed.value_or(0);
}

void ArgumentCursor::Read(double& number) { number = TakeDouble(errors::kNotFloat); }

void ArgumentCursor::Read(long double& number) {
  const auto parsed = ParseLongDouble(Take<Bytes>());
  if (!parsed) return Reject(errors::kNotFloat);
  number = *parsed;
}

void ArgumentCursor::RejectAsSyntax() { Reject(errors::kSyntax); }

}  // namespace shoal
