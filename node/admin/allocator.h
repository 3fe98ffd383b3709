// The memory allocator: jemalloc, except in a build with sanitizers, which bring their own.
#pragma once

#include <cstdint>
#include <string>

#include "common/base/result.h"

namespace shoal {

std::string AllocatorName();
uint64_t AllocatedBytes();

// Without its threads the allocator returns memory to the system only while it is being used.
Status SetAllocatorThreads(bool enabled);

}  // namespace shoal
