// A walk over the blocks of memory that a value is made of, to measure them or to move them.
//
// Whatever has blocks has a `WalkBlocks`. One that takes a position does a few microseconds' worth
// from there, moves the position on, and tells whether there is more. The value may change in
// between; some blocks are then missed or seen twice, and any position is harmless.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

#include "common/base/function_ref.h"
#include "common/base/memory.h"

namespace shoal {

// Gets an address in the block, and the size that was asked for. Tells whether to move it.
using BlockVisitor = FunctionRef<bool(const void* block, size_t size)>;

// What the two mean is up to the value. A walk starts at zero.
struct BlockPosition {
  uint64_t part = 0;
  uint64_t index = 0;

  bool is_start() const { return part == 0 && index == 0; }
};

// For a block from Allocate, of which nothing holds the address but this pointer. It may be null.
template <typename Bytes>
void WalkBytes(Bytes*& block, size_t size, BlockVisitor visit) {
  if (block == nullptr || !visit(block, size)) return;
  void* moved = alignof(Bytes) > alignof(std::max_align_t) ? AllocateAligned(size, alignof(Bytes))
                                                           : Allocate(size);
  std::memcpy(moved, block, size);
  Free(std::exchange(block, static_cast<Bytes*>(moved)));
}

// The same for one from `new`. It returns where the object now is.
template <typename Object>
[[nodiscard]] Object* WalkObject(Object* object, BlockVisitor visit) {
  if (!visit(object, sizeof(Object))) return object;
  auto* moved = new Object(std::move(*object));
  delete object;
  return moved;
}

// For a value of two parts, each of which walks on from an index.
inline bool WalkTwoParts(BlockPosition& position, FunctionRef<bool(uint64_t&)> first,
                         FunctionRef<bool(uint64_t&)> second) {
  if (position.part != 0) return second(position.index);
  if (!first(position.index)) position = {.part = 1};
  return true;
}

}  // namespace shoal
