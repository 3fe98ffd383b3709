#include "node/containers/pointer_table.h"

#include <algorithm>

#include "common/base/check.h"
#include "common/base/memory.h"

namespace shoal {
namespace {

// Items a bucket, on average. At five, nine in ten items are in the first line of their chain.
constexpr size_t kHighestLoad = 5;
constexpr size_t kLowestLoad = 2;

// The bucket that was split to make bucket `index`.
size_t ParentOf(size_t index) { return index - std::bit_floor(index); }

void VisitChain(const Bucket& head, FunctionRef<void(void*)> visit) {
  for (const Bucket* bucket = &head; bucket != nullptr; bucket = bucket->next()) {
    for (unsigned i = 0; i < bucket->used; ++i) visit(bucket->items[i]);
  }
}

void PrefetchChain(const Bucket& head) {
  VisitChain(head, [](void* item) { __builtin_prefetch(item); });
}

void Push(Bucket& bucket, uint8_t tag, void* item) {
  bucket.tags[bucket.used] = tag;
  bucket.items[bucket.used] = item;
  ++bucket.used;
}

// The next value of a counter of the masked bits that counts from its highest bit downward.
uint64_t IncrementReversed(uint64_t cursor, uint64_t mask) {
  const uint64_t highest_zero = std::bit_floor(~cursor & mask);
  return highest_zero == 0 ? 0 : (cursor & (highest_zero - 1)) | highest_zero;
}

}  // namespace

template <typename Receiver>
void PointerTable::DrainChain(Bucket& head, Receiver receive) {
  Bucket bucket = std::exchange(head, {});
  while (true) {
    for (unsigned i = 0; i < bucket.used; ++i) receive(bucket.tags[i], bucket.items[i]);
    Bucket* next = bucket.next();
    if (next == nullptr) return;
    bucket = *next;
    Free(next);
    --chained_count_;
  }
}

PointerTable::~PointerTable() {
  for (size_t i = 0; i < buckets_.size(); ++i) DrainChain(buckets_[i], [](uint8_t, void*) {});
}

void PointerTable::Insert(uint64_t hash, void* item, HashOfItem hash_of) {
  if (size_ == 0) buckets_.PushEmpty();
  Append(BucketOf(hash), TagOf(hash), item);
  if (++size_ > kHighestLoad * buckets_.size()) SplitOneBucket(hash_of);
}

void PointerTable::Erase(uint64_t hash, const void* item) {
  Bucket* holder = nullptr;
  unsigned position = 0;
  Bucket* before_last = nullptr;
  Bucket* last = nullptr;
  for (Bucket* bucket = &BucketOf(hash); bucket != nullptr; bucket = bucket->next()) {
    before_last = std::exchange(last, bucket);
    for (unsigned i = 0; i < bucket->used; ++i) {
      if (bucket->items[i] == item) holder = bucket, position = i;
    }
  }
  SHOAL_CHECK(holder != nullptr);

  // The chain's last item fills the hole.
  --last->used;
  holder->tags[position] = last->tags[last->used];
  holder->items[position] = last->items[last->used];
  if (before_last != nullptr && last->used == 1) {
    before_last->chained = false;
    Push(*before_last, last->tags[0], last->items[0]);
    Free(last);
    --chained_count_;
  }

  if (--size_ == 0) {
    *this = {};
  } else if (buckets_.size() > 1 && size_ < kLowestLoad * buckets_.size()) {
    MergeOneBucket();
  }
}

void PointerTable::PrefetchItems(uint64_t hash) const {
  if (size_ == 0) return;
  const Bucket& bucket = BucketOf(hash);
  unsigned match = bucket.Match(TagOf(hash));
  if (match == 0 && bucket.chained) __builtin_prefetch(bucket.next());
  for (; match != 0; match &= match - 1) __builtin_prefetch(bucket.items[std::countr_zero(match)]);
}

// Read backward, the hashes in a bucket form one unbroken range; a split halves a range and a merge
// joins two. The cursor is a point on that line and only moves forward, so whatever happens to the
// table between calls, no part of the line is passed over.
uint64_t PointerTable::Scan(uint64_t cursor, FunctionRef<void(void*)> visit) const {
  if (size_ == 0) return 0;
  const size_t index = IndexOf(cursor);
  PrefetchChain(buckets_[index]);
  VisitChain(buckets_[index], visit);

  const uint64_t mask = SplitMask();
  const uint64_t top_bit = (mask + 1) / 2;
  const bool is_split = (index | top_bit) < buckets_.size();
  return IncrementReversed(cursor, is_split ? mask : mask >> 1);
}

void PointerTable::ForEach(FunctionRef<void(void*)> visit) const {
  for (size_t i = 0; i < buckets_.size(); ++i) {
    if (i + 1 < buckets_.size()) PrefetchChain(buckets_[i + 1]);
    VisitChain(buckets_[i], visit);
  }
}

void* PointerTable::Next(Place& place) const {
  while (place.bucket == nullptr || place.position == place.bucket->used) {
    place.position = 0;
    if (place.bucket != nullptr) place.bucket = place.bucket->next();
    if (place.bucket != nullptr) continue;
    if (place.next_chain == buckets_.size()) return nullptr;
    place.bucket = &buckets_[place.next_chain++];
    if (place.next_chain < buckets_.size()) PrefetchChain(buckets_[place.next_chain]);
  }
  return place.bucket->items[place.position++];
}

// Picks a cell of the grid buckets × longest chain until one holds an item, so each is as likely.
void* PointerTable::Sample(Random& random) const {
  SHOAL_CHECK(size_ > 0);
  while (true) {
    size_t position = random.Below(std::min<size_t>(longest_chain_, size_));
    const Bucket* bucket = &buckets_[random.Below(buckets_.size())];
    for (; bucket != nullptr; bucket = bucket->next()) {
      if (position < bucket->used) return bucket->items[position];
      position -= bucket->used;
    }
  }
}

void PointerTable::ForEachInBucket(size_t index, FunctionRef<void(void*)> visit) const {
  VisitChain(buckets_[index], visit);
}

bool PointerTable::WalkBlocks(uint64_t& index, BlockVisitor visit,
                              FunctionRef<void(void*&)> renew) {
  if (index >= buckets_.size()) return false;
  buckets_.WalkBlocks(index, visit);
  if (index + 1 < buckets_.size()) PrefetchChain(buckets_[index + 1]);
  for (Bucket* bucket = &buckets_[index]; bucket != nullptr; bucket = bucket->next()) {
    for (unsigned i = 0; i < bucket->used; ++i) renew(bucket->items[i]);
    Bucket* next = bucket->next();
    WalkBytes(next, sizeof(Bucket), visit);
    if (next != nullptr) bucket->items[Bucket::kLast] = next;
  }
  return ++index < buckets_.size();
}

void PointerTable::Append(Bucket& head, uint8_t tag, void* item) {
  Bucket* last = &head;
  uint32_t length = 1;
  for (; last->chained; last = last->next()) length += last->used;
  longest_chain_ = std::max<uint32_t>(longest_chain_, length + last->used);

  if (last->used == Bucket::kCapacity) {
    Bucket* next = AllocateBuckets(1);
    *next = {};
    ++chained_count_;
    Push(*next, last->tags[Bucket::kLast], last->items[Bucket::kLast]);
    last->items[Bucket::kLast] = next;
    last->used = Bucket::kLast;
    last->chained = true;
    last = next;
  }
  Push(*last, tag, item);
}

void PointerTable::SplitOneBucket(HashOfItem hash_of) {
  const size_t added = buckets_.size();
  buckets_.PushEmpty();
  DrainChain(buckets_[ParentOf(added)],
             [&](uint8_t tag, void* item) { Append(BucketOf(hash_of(item)), tag, item); });
  // The next split is a few insertions away, and will read these items for their keys.
  PrefetchChain(buckets_[ParentOf(added + 1)]);
}

void PointerTable::MergeOneBucket() {
  const size_t removed = buckets_.size() - 1;
  Bucket& parent = buckets_[ParentOf(removed)];
  DrainChain(buckets_[removed], [&](uint8_t tag, void* item) { Append(parent, tag, item); });
  buckets_.Pop();
}

}  // namespace shoal
