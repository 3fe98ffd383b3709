// `maxmemory`, and how much of it is in use. Asking the allocator is too slow for each command, so
// that is done now and then, and what the command thread has allocated and freed since is added.
//
// Memory that evicting would only raise, or that is about to be free, is exempt.
#pragma once

#include <array>
#include <functional>

#include "common/base/result.h"
#include "node/containers/allocator.h"
#include "node/keyspace/memory_settings.h"
#include "node/keyspace/reclaimer.h"

namespace shoal {

class MemoryLimit : Pinned {
 public:
  // What memory is used for, besides the data.
  enum class Overhead : uint8_t {
    kClients,
    kScripts,
    kBacklog,
    kReplicas,  // What they need beyond the backlog. It and those after it are exempt.
    kAofBuffer,
    kSnapshots,
    kGarbage,
    kTls,  // Or a stranger could have keys evicted, with handshakes alone.
    kCount
  };

  // The share is that of the keys which the policy may evict.
  MemoryLimit(const MemorySettings& settings, const Reclaimer& reclaimer,
              std::function<double()> evictable_share);

  // Zero for none.
  uint64_t limit() const { return settings_.limit; }

  // The part must outlive any later call.
  void Track(Overhead overhead, std::function<uint64_t()> bytes) {
    overheads_.at(static_cast<size_t>(overhead)) = std::move(bytes);
  }
  uint64_t BytesOf(Overhead overhead) const;
  uint64_t CountExempt() const;

  // What counts toward the limit. It misses what other threads have done since the last Measure.
  int64_t Estimate() const { return base_ + Balance(); }
  HeapSizes Measure();
  // Does that if the estimate may be off by a 256th of the limit.
  void MeasureIfDoubtful();

  // The keys and their tables: what is neither overhead nor was there at the start.
  uint64_t MeasureData();
  uint64_t bytes_at_start() const { return bytes_at_start_; }
  void set_bytes_at_start(uint64_t bytes) { bytes_at_start_ = bytes; }

  uint64_t peak() const { return peak_; }
  void ResetPeak() { peak_ = 0; }

  // Whether it is past the limit and nothing can be evicted, as that was last found.
  bool is_exhausted() const { return is_exhausted_; }
  void set_exhausted(bool is_exhausted) { is_exhausted_ = is_exhausted; }

  // For data that comes other than by a client's command. Evictions may be what makes the room.
  Status CheckRoom(uint64_t more_bytes);

 private:
  int64_t Balance() const {
    return TrafficOfThisThread().balance - static_cast<int64_t>(reclaimer_.accepted_bytes());
  }

  const MemorySettings& settings_;
  const Reclaimer& reclaimer_;
  std::array<std::function<uint64_t()>, static_cast<size_t>(Overhead::kCount)> overheads_;
  std::function<double()> evictable_share_;
  uint64_t bytes_at_start_ = 0;
  int64_t base_ = 0;
  uint64_t allocated_when_measured_ = 0;
  uint64_t peak_ = 0;
  bool is_exhausted_ = false;
};

}  // namespace shoal
