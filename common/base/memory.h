// Raw allocation for containers. It never returns null: a process that is out of memory stops with
// a message.
#pragma once

#include <cstddef>
#include <cstdlib>

namespace shoal {

[[gnu::returns_nonnull]] void* Allocate(size_t size);
// The size is a multiple of the alignment.
[[gnu::returns_nonnull]] void* AllocateAligned(size_t size, size_t alignment);
[[gnu::returns_nonnull]] void* Reallocate(void* block, size_t size);

inline void Free(void* block) { std::free(block); }

// For std::unique_ptr.
struct FreeBlock {
  void operator()(void* block) const { Free(block); }
};

}  // namespace shoal
