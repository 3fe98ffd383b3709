#include "node/containers/allocator.h"

#ifdef __SANITIZE_ADDRESS__

extern "C" size_t __sanitizer_get_current_allocated_bytes();
extern "C" void __sanitizer_purge_allocator();

namespace shoal {

std::string AllocatorName() { return "asan"; }

HeapSizes MeasureHeap() {
  const uint64_t allocated = __sanitizer_get_current_allocated_bytes();
  return {allocated, allocated, allocated};
}

ThreadTraffic TrafficOfThisThread() {
  return {.balance = static_cast<int64_t>(MeasureHeap().allocated)};
}
const volatile uint64_t& FreedByThisThread() {
  static constexpr uint64_t kUnknown = 0;
  return kUnknown;
}
void EmptyCacheOfThisThread() {}
size_t BlockSizeFor(size_t size) { return size; }

Compaction::Compaction() = default;
Compaction::~Compaction() = default;
bool Compaction::Helps(const void* /*address*/) { return false; }

Status SetAllocatorThreads(bool /*enabled*/) { return {}; }
void ReturnFreePages() { __sanitizer_purge_allocator(); }
std::string AllocatorReport() { return "Stats not supported for the current allocator"; }

}  // namespace shoal

#else

#include <jemalloc/jemalloc.h>

#include <array>

namespace shoal {
namespace {

template <typename Value>
Value ReadControl(const char* name) {
  Value value{};
  size_t size = sizeof value;  // NOLINT(bugprone-sizeof-expression): some are pointers.
  SHOAL_CHECK(mallctl(name, static_cast<void*>(&value), &size, nullptr, 0) == 0);
  return value;
}

template <typename Value>
bool WriteControl(const char* name, Value value) {
  return mallctl(name, nullptr, nullptr, &value, sizeof value) == 0;
}

// Of the slab that a block is in, and of all the slabs of its size. The layout is jemalloc's.
struct Utilization {
  const char* slab_being_filled;
  size_t free_blocks;
  size_t blocks;
  size_t slab_size;
  size_t all_free_blocks;
  size_t all_blocks;
};

Utilization UtilizationAt(const void* address) {
  static const auto query = [] {
    std::array<size_t, 3> path{};
    size_t length = path.size();
    SHOAL_CHECK(mallctlnametomib("experimental.utilization.query", path.data(), &length) == 0);
    return path;
  }();
  Utilization utilization{};
  size_t size = sizeof utilization;
  SHOAL_CHECK(mallctlbymib(query.data(), query.size(), &utilization, &size,
                           static_cast<void*>(&address), sizeof address) == 0);
  return utilization;
}

}  // namespace

std::string AllocatorName() {
  return fmt::format("jemalloc-{}.{}.{}", JEMALLOC_VERSION_MAJOR, JEMALLOC_VERSION_MINOR,
                     JEMALLOC_VERSION_BUGFIX);
}

HeapSizes MeasureHeap() {
  EmptyCacheOfThisThread();
  // Writing the epoch is what brings the statistics up to date.
  SHOAL_CHECK(WriteControl("epoch", uint64_t{1}));
  return {ReadControl<size_t>("stats.allocated"), ReadControl<size_t>("stats.active"),
          ReadControl<size_t>("stats.resident")};
}

ThreadTraffic TrafficOfThisThread() {
  // To the compiler, malloc changes nothing that a program can see.
  thread_local const volatile uint64_t* allocated = ReadControl<uint64_t*>("thread.allocatedp");
  thread_local const volatile uint64_t* freed = &FreedByThisThread();
  return {*allocated, static_cast<int64_t>(*allocated - *freed)};
}

const volatile uint64_t& FreedByThisThread() {
  return *ReadControl<uint64_t*>("thread.deallocatedp");
}

void EmptyCacheOfThisThread() { mallctl("thread.tcache.flush", nullptr, nullptr, nullptr, 0); }

size_t BlockSizeFor(size_t size) { return size > 0 ? nallocx(size, 0) : 0; }

Compaction::Compaction() { SHOAL_CHECK(WriteControl("thread.tcache.enabled", false)); }
Compaction::~Compaction() { SHOAL_CHECK(WriteControl("thread.tcache.enabled", true)); }

// jemalloc fills its oldest slab that has room, and then the next. So a block that is moved lands
// in one that will be full, and is not moved again.
bool Compaction::Helps(const void* address) {
  const Utilization slab = UtilizationAt(address);
  const size_t offset =
      reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(slab.slab_being_filled);
  return slab.free_blocks > slab.blocks / 32 && slab.all_free_blocks >= slab.blocks &&
         offset >= slab.slab_size;
}

Status SetAllocatorThreads(bool enabled) {
  if (WriteControl("background_thread", enabled)) return {};
  return Fail("jemalloc cannot {} its background threads", enabled ? "start" : "stop");
}

void ReturnFreePages() {
  EmptyCacheOfThisThread();
  SHOAL_CHECK(mallctl(fmt::format("arena.{}.purge", MALLCTL_ARENAS_ALL).c_str(), nullptr, nullptr,
                      nullptr, 0) == 0);
}

std::string AllocatorReport() {
  std::string report;
  malloc_stats_print([](void* text, const char* more) { *static_cast<std::string*>(text) += more; },
                     &report, nullptr);
  return report;
}

}  // namespace shoal

#endif
