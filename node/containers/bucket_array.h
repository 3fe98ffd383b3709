// The buckets of a hash table: an array that grows and shrinks by one at its end, and never moves
// or allocates more than one segment at a time. A small array is a single block that follows its
// size; a large one is a directory of equal segments.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "node/containers/block_walk.h"
#include "node/containers/bucket.h"

namespace shoal {

Bucket* AllocateBuckets(size_t count);

class BucketArray {
 public:
  BucketArray() = default;
  BucketArray(BucketArray&& other) noexcept { *this = std::move(other); }
  BucketArray& operator=(BucketArray&& other) noexcept {
    std::swap(storage_, other.storage_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
    return *this;
  }
  ~BucketArray();

  size_t size() const { return size_; }

  Bucket& operator[](size_t index) const {
    return segmented() ? directory()[index / kSegmentSize][index % kSegmentSize] : block()[index];
  }

  // Both may move the other buckets.
  void PushEmpty();
  void Pop();

  // Those that start at the bucket.
  void WalkBlocks(size_t index, BlockVisitor visit);
  size_t allocated_bytes() const { return capacity_ * sizeof(Bucket); }

 private:
  static constexpr uint32_t kSegmentSize = 256;

  bool segmented() const { return capacity_ > kSegmentSize; }
  size_t segment_count() const { return capacity_ / kSegmentSize; }
  Bucket* block() const { return static_cast<Bucket*>(storage_); }
  Bucket** directory() const { return static_cast<Bucket**>(storage_); }

  void ResizeBlock(uint32_t capacity);
  void AddSegment();
  void RemoveSegment();

  void* storage_ = nullptr;
  uint32_t size_ = 0;
  uint32_t capacity_ = 0;
};

}  // namespace shoal
