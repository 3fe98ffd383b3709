#include "common/base/memory.h"

#include <array>
#include <cstdio>

#include "common/base/check.h"

namespace shoal {
namespace {

void* OrPanic(void* block, size_t size) {
  if (block != nullptr) return block;
  std::array<char, 64> message{};
  std::snprintf(message.data(), message.size(), "out of memory: cannot allocate %zu bytes", size);
  Panic(message.data());
}

}  // namespace

void* Allocate(size_t size) { return OrPanic(std::malloc(size), size); }

void* AllocateAligned(size_t size, size_t alignment) {
  return OrPanic(std::aligned_alloc(alignment, size), size);
}

void* Reallocate(void* block, size_t size) { return OrPanic(std::realloc(block, size), size); }

}  // namespace shoal
