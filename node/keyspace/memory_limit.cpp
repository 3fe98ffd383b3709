#include "node/keyspace/memory_limit.h"

#include <algorithm>
#include <utility>

#include "common/base/numbers.h"
#include "node/keyspace/spool.h"

namespace shoal {

MemoryLimit::MemoryLimit(const MemorySettings& settings, const Reclaimer& reclaimer,
                         std::function<double()> evictable_share)
    : settings_(settings), reclaimer_(reclaimer), evictable_share_(std::move(evictable_share)) {
  Track(Overhead::kSnapshots, Spool::BytesInMemoryOfAll);
  Track(Overhead::kGarbage, [&reclaimer] { return reclaimer.counts().pending_bytes; });
}

uint64_t MemoryLimit::BytesOf(Overhead overhead) const {
  const std::function<uint64_t()>& bytes = overheads_.at(static_cast<size_t>(overhead));
  return bytes ? bytes() : 0;
}

uint64_t MemoryLimit::CountExempt() const {
  using enum Overhead;
  return BytesOf(kReplicas) + BytesOf(kAofBuffer) + BytesOf(kSnapshots) + BytesOf(kGarbage) +
         BytesOf(kTls);
}

HeapSizes MemoryLimit::Measure() {
  // In this order, what another thread frees meanwhile is not taken for data.
  const uint64_t exempt = CountExempt();
  const HeapSizes heap = MeasureHeap();
  base_ = static_cast<int64_t>(heap.allocated - std::min(exempt, heap.allocated)) - Balance();
  allocated_when_measured_ = TrafficOfThisThread().allocated;
  peak_ = std::max(peak_, heap.allocated);
  return heap;
}

// The estimate rises wrongly by what this thread allocates and another frees, or is exempt.
void MemoryLimit::MeasureIfDoubtful() {
  constexpr uint64_t kLeastTolerance = uint64_t{64} << 10;
  if (TrafficOfThisThread().allocated - allocated_when_measured_ >
      std::max(limit() / 256, kLeastTolerance))
    Measure();
}

uint64_t MemoryLimit::MeasureData() {
  using enum Overhead;
  Measure();
  const auto used = static_cast<uint64_t>(std::max<int64_t>(Estimate(), 0));
  return used - std::min(used, bytes_at_start_ + BytesOf(kClients) + BytesOf(kScripts) +
                                   BytesOf(kBacklog));
}

Status MemoryLimit::CheckRoom(uint64_t more_bytes) {
  if (limit() == 0) return {};
  if (more_bytes == 0) {
    Measure();
    const bool can_evict = settings_.policy != EvictionPolicy::kNone && !is_exhausted_;
    if (can_evict || std::cmp_less_equal(Estimate(), limit())) return {};
    return Fail("it has passed its maxmemory of {}", FormatByteCount(limit()));
  }
  const auto evictable =
      static_cast<int64_t>(static_cast<double>(MeasureData()) * evictable_share_());
  const auto kept = static_cast<uint64_t>(std::max<int64_t>(Estimate() - evictable, 0));
  if (more_bytes <= limit() && kept <= limit() - more_bytes) return {};
  return Fail("it uses {}{}, and about {} more would pass its maxmemory of {}",
              FormatByteCount(kept), evictable > 0 ? " that it cannot evict" : "",
              FormatByteCount(more_bytes), FormatByteCount(limit()));
}

}  // namespace shoal
