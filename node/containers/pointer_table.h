// The workings of HashTable, on pointers whose type it does not know and which it does not own.
//
// It is a linear hash table: it grows by splitting one bucket in two and shrinks by merging two
// into one, in a fixed order. So there is never a second table or a pause to rehash, memory follows
// the number of items smoothly, and a key has exactly one bucket, which can be prefetched.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#include "common/base/function_ref.h"
#include "common/base/random.h"
#include "node/containers/bucket_array.h"

namespace shoal {

class PointerTable {
 public:
  using HashOfItem = uint64_t (*)(const void* item);

  // How far a walk has come. It is good for as long as the table stays unchanged.
  struct Place {
    size_t next_chain = 0;
    const Bucket* bucket = nullptr;
    unsigned position = 0;
  };

  PointerTable() = default;
  PointerTable(PointerTable&& other) noexcept { *this = std::move(other); }
  PointerTable& operator=(PointerTable&& other) noexcept {
    std::swap(buckets_, other.buckets_);
    std::swap(size_, other.size_);
    std::swap(longest_chain_, other.longest_chain_);
    std::swap(chained_count_, other.chained_count_);
    return *this;
  }
  ~PointerTable();

  size_t size() const { return size_; }
  size_t bucket_count() const { return buckets_.size(); }
  size_t allocated_bytes() const {
    return buckets_.allocated_bytes() + (chained_count_ * sizeof(Bucket));
  }

  // Where the table holds the item that has this hash and satisfies `is_wanted`; null if nowhere.
  template <typename Predicate>
  void** Find(uint64_t hash, Predicate is_wanted) const {
    if (size_ == 0) return nullptr;
    for (Bucket* bucket = &BucketOf(hash); bucket != nullptr; bucket = bucket->next()) {
      for (unsigned match = bucket->Match(TagOf(hash)); match != 0; match &= match - 1) {
        void*& item = bucket->items[std::countr_zero(match)];
        if (is_wanted(item)) return &item;
      }
    }
    return nullptr;
  }

  void Insert(uint64_t hash, void* item, HashOfItem hash_of);
  // The item must be present.
  void Erase(uint64_t hash, const void* item);

  void PrefetchBucket(uint64_t hash) const {
    if (size_ > 0) __builtin_prefetch(&BucketOf(hash));
  }
  // Reads the bucket, and prefetches the items there that may have this hash.
  void PrefetchItems(uint64_t hash) const;

  uint64_t Scan(uint64_t cursor, FunctionRef<void(void*)> visit) const;
  void ForEach(FunctionRef<void(void*)> visit) const;
  void* Next(Place& place) const;
  void* Sample(Random& random) const;
  void PrefetchBucketAt(size_t index) const { __builtin_prefetch(&buckets_[index]); }
  void ForEachInBucket(size_t index, FunctionRef<void(void*)> visit) const;

  // A bucket at a time. `renew` may put another item with the same key in the place of each.
  bool WalkBlocks(uint64_t& index, BlockVisitor visit, FunctionRef<void(void*&)> renew);

 private:
  // The hash bits of a bucket that has been split in this round. The others use one bit fewer.
  uint64_t SplitMask() const { return std::bit_ceil(buckets_.size()) - 1; }

  size_t IndexOf(uint64_t hash) const {
    const uint64_t mask = SplitMask();
    return (hash & mask) < buckets_.size() ? hash & mask : hash & (mask >> 1);
  }
  Bucket& BucketOf(uint64_t hash) const { return buckets_[IndexOf(hash)]; }

  void Append(Bucket& head, uint8_t tag, void* item);
  // Empties a chain, and then hands over what it held.
  template <typename Receiver>
  void DrainChain(Bucket& head, Receiver receive);
  void SplitOneBucket(HashOfItem hash_of);
  void MergeOneBucket();

  BucketArray buckets_;
  size_t size_ = 0;
  uint32_t chained_count_ = 0;  // Buckets that are not in the array.
  uint32_t longest_chain_ = 0;  // No chain holds more items than this.
};

}  // namespace shoal
