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

void ArgumentCursor::Read(long double& number) {
  const auto parsed = ParseLongDouble(Take<Bytes>());
  if (!parsed) return Reject(errors::kNotFloat);
  number = *parsed;
}

void ArgumentCursor::RejectAsSyntax() { Reject(errors::kSyntax); }

}  // namespace shoal
