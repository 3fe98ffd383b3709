#include "node/containers/bucket_array.h"

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <limits>

#include "common/base/check.h"
#include "common/base/memory.h"

namespace shoal {
namespace {

// Four steps to each doubling, which are the sizes that jemalloc has.
uint32_t BlockCapacityFor(uint32_t count) {
  const uint32_t step = std::max(1U, std::bit_floor(count) / 4);
  return (count + step - 1) / step * step;
}

}  // namespace

Bucket* AllocateBuckets(size_t count) {
  return static_cast<Bucket*>(AllocateAligned(count * sizeof(Bucket), alignof(Bucket)));
}

BucketArray::~BucketArray() {
  while (segmented()) RemoveSegment();
  Free(storage_);
}

void BucketArray::PushEmpty() {
  if (size_ == capacity_) {
    size_ < kSegmentSize ? ResizeBlock(BlockCapacityFor(size_ + 1)) : AddSegment();
  }
  (*this)[size_++] = {};
}

void BucketArray::Pop() {
  SHOAL_CHECK(size_ > 0);
  --size_;
  if (segmented()) {
    if (size_ == capacity_ - kSegmentSize) RemoveSegment();
  } else if (size_ <= capacity_ / 2) {
    ResizeBlock(BlockCapacityFor(size_));
  }
}

void BucketArray::WalkBlocks(size_t index, BlockVisitor visit) {
  if (index % kSegmentSize != 0) return;
  if (segmented())
    return WalkBytes(directory()[index / kSegmentSize], kSegmentSize * sizeof(Bucket), visit);
  if (visit(block(), allocated_bytes())) ResizeBlock(capacity_);
}

void BucketArray::ResizeBlock(uint32_t capacity) {
  Bucket* resized = capacity > 0 ? AllocateBuckets(capacity) : nullptr;
  std::copy_n(block(), size_, resized);
  Free(std::exchange(storage_, resized));
  capacity_ = capacity;
}

void BucketArray::AddSegment() {
  SHOAL_CHECK(capacity_ <= std::numeric_limits<uint32_t>::max() - kSegmentSize);
  const size_t count = segment_count();
  if (!segmented()) {
    Bucket* first = block();
    storage_ = Allocate(2 * sizeof(Bucket*));
    directory()[0] = first;
  } else if (std::has_single_bit(count)) {
    storage_ = Reallocate(storage_, 2 * count * sizeof(Bucket*));
  }
  directory()[count] = AllocateBuckets(kSegmentSize);
  capacity_ += kSegmentSize;
}

void BucketArray::RemoveSegment() {
  capacity_ -= kSegmentSize;
  Free(directory()[segment_count()]);
  if (!segmented()) Free(std::exchange(storage_, directory()[0]));
}

}  // namespace shoal
