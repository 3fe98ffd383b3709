#include "common/base/check.h"

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>

namespace shoal {

void Panic(std::string_view message) {
  std::fprintf(stderr, "fatal: %.*s\n", static_cast<int>(message.size()), message.data());
  std::abort();
}

void CheckFailed(const char* condition, const char* file, int line) {
  Panic(fmt::format("{}:{}: broken invariant: {}", file, line, condition));
}

}  // namespace shoal
