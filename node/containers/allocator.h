// The memory allocator: jemalloc, except in a build with sanitizers, which bring their own and can
// tell only how much is allocated.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "common/base/pinned.h"
#include "common/base/result.h"

namespace shoal {

std::string AllocatorName();

// Each includes the one before.
struct HeapSizes {
  uint64_t allocated = 0;
  uint64_t active = 0;    // The pages that hold any of that.
  uint64_t resident = 0;  // With the allocator's own tables, and pages that it has yet to return.
};
// Of all threads. It takes some tens of microseconds.
HeapSizes MeasureHeap();

// What the calling thread has done since it began. It takes a nanosecond or two.
struct ThreadTraffic {
  uint64_t allocated = 0;
  int64_t balance = 0;  // That, less what it has freed.
};
ThreadTraffic TrafficOfThisThread();
// What the calling thread has freed, for others to read for as long as it lives.
const volatile uint64_t& FreedByThisThread();
// Blocks that a thread has freed count as allocated for as long as it keeps them at hand.
void EmptyCacheOfThisThread();

// Of the block that a request for so many bytes gets.
size_t BlockSizeFor(size_t size);

// While one lives, what its thread allocates fills the pages that are in use, one after another,
// and what it frees goes straight back to its page.
class Compaction : Pinned {
 public:
  Compaction();
  ~Compaction();

  // Whether moving the block that has this address in it would help to empty a page.
  static bool Helps(const void* address);
};

// Without its threads the allocator returns memory to the system only while it is being used.
Status SetAllocatorThreads(bool enabled);
void ReturnFreePages();
std::string AllocatorReport();

}  // namespace shoal
