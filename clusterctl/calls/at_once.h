// Runs calls to many nodes side by side, so that dead ones cost one timeout between them.
#pragma once

#include <cstddef>

#include "clusterctl/model/failure.h"
#include "common/base/function_ref.h"

namespace shoal::ctl {

inline constexpr size_t kCallsAtOnce = 64;

// With each number below `count`. Returns when all have.
void AtOnce(size_t count, FunctionRef<void(size_t)> call, size_t most_threads = kCallsAtOnce);

// The failure of the lowest number that had one.
Outcome<void> TryAtOnce(size_t count, FunctionRef<Outcome<void>(size_t)> call,
                        size_t most_threads = kCallsAtOnce);

}  // namespace shoal::ctl
