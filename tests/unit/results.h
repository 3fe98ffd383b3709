// Makes the failure of a Result something that a test can compare.
#pragma once

#include <string>

#include "common/base/result.h"

namespace shoal::test {

// Empty on success.
template <typename T, typename E>
std::string ErrorOf(const Result<T, E>& result) {
  return result ? "" : result.error().message;
}

}  // namespace shoal::test
