#include "node/admin/allocator.h"

#ifdef __SANITIZE_ADDRESS__

extern "C" size_t __sanitizer_get_current_allocated_bytes();

namespace shoal {

std::string AllocatorName() { return "asan"; }

uint64_t AllocatedBytes() { return __sanitizer_get_current_allocated_bytes(); }

Status SetAllocatorThreads(bool /*enabled*/) { return {}; }

}  // namespace shoal

#else

#include <jemalloc/jemalloc.h>

namespace shoal {

std::string AllocatorName() {
  return fmt::format("jemalloc-{}.{}.{}", JEMALLOC_VERSION_MAJOR, JEMALLOC_VERSION_MINOR,
                     JEMALLOC_VERSION_BUGFIX);
}

uint64_t AllocatedBytes() {
  // Writing the epoch is what brings the statistics up to date.
  uint64_t epoch = 1;
  SHOAL_CHECK(mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch) == 0);
  size_t allocated = 0;
  size_t size = sizeof allocated;
  SHOAL_CHECK(mallctl("stats.allocated", &allocated, &size, nullptr, 0) == 0);
  return allocated;
}

Status SetAllocatorThreads(bool enabled) {
  if (mallctl("background_thread", nullptr, nullptr, &enabled, sizeof enabled) == 0) return {};
  return Fail("jemalloc cannot {} its background threads", enabled ? "start" : "stop");
}

}  // namespace shoal

#endif
