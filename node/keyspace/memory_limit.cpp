#include "node/keyspace/memory_limit.h"

#include <algorithm>

#include "common/base/numbers.h"
#include "node/keyspace/spool.h"

namespace shoal {

MemoryLimit::MemoryLimit(const MemorySettings& settings, const Reclaimer& reclaimer)
    : settings_(settings), reclaimer_(reclaimer) {
  Track(Overhead::kSnapshots, Spool::BytesInMemoryOfAll);
  Track(Overhead::kGarbage, [&reclaimer] { return reclaimer.pending_bytes(); });
}

uint64_t MemoryLimit::BytesOf(Overhead overhead) const {
  const std::function<uint64_t()>& bytes = overheads_.at(static_cast<size_t>(overhead));
  return bytes ? bytes() : 0;
}

uint64_t MemoryLimit::CountExempt() const {
  using enum Overhead;
  return BytesOf(kReplicas) + BytesOf(kAofBuffer) + BytesOf(kSnapshots) + BytesOf(kGarbage);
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

Status MemoryLimit::CheckRoom(uint64_t more_bytes) {
  if (limit() == 0) return {};
  Measure();
  const auto used = static_cast<uint64_t>(Estimate());
  const bool can_evict = settings_.policy != EvictionPolicy::kNone && !is_exhausted_;
  if (more_bytes <= limit() && (can_evict || used <= limit() - more_bytes)) return {};
  if (more_bytes == 0) return Fail("it has passed its maxmemory of {}", FormatByteCount(limit()));
  return Fail("it uses {}, and about {} more would pass its maxmemory of {}", FormatByteCount(used),
              FormatByteCount(more_bytes), FormatByteCount(limit()));
}

}  // namespace shoal
