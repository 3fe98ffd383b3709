// Holds a node to `maxmemory`. Each command first evicts as much as those before it have added. Any
// larger excess, from a lowered limit or one huge write, goes in the background, in steps; if
// writes outrun that, they wait. If nothing can be evicted, commands that may add data are refused.
#pragma once

#include <functional>
#include <optional>

#include "node/engine/availability.h"
#include "node/engine/info.h"
#include "node/engine/latency.h"
#include "node/engine/pause.h"
#include "node/keyspace/evictor.h"

namespace shoal {

class MemoryControl : Pinned {
 public:
  struct Parts {
    Keyspace& keyspace;
    Availability& availability;
    const Pause& pause;
    LatencyMonitor& latency;
    const Clock& clock;
  };

  MemoryControl(const Parts& parts, Info& info);

  // For whatever should give up memory before keys do. It may drop clients.
  void BeforeEvicting(std::function<void()> relieve) { relieve_ = std::move(relieve); }

  // Whether BeforeCommand has anything to do.
  bool needs_attention() const {
    if (settings_.limit != obeyed_limit_) return true;
    return obeyed_limit_ != 0 && (memory_.is_exhausted() || memory_.Estimate() > ceiling_);
  }
  // These two may evict, so the keyspace's time must have been set. The second is its duty, and
  // returns the pause before it is due again.
  void BeforeCommand();
  Microseconds Work();

 private:
  enum class Progress : uint8_t { kReached, kOutOfTime, kHeldUp, kStuck };

  // Tells whether the limit is to be enforced now.
  bool Review();
  Progress EvictDownTo(int64_t goal, Microseconds time);
  void Conclude(Progress progress);
  void Publish(bool is_exhausted, bool delays_writes, bool is_exceeded);
  Microseconds time_exceeded() const;

  Parts with_;
  const MemorySettings& settings_;
  MemoryLimit& memory_;
  Evictor evictor_;
  std::function<void()> relieve_;

  uint64_t obeyed_limit_ = 0;
  // The least that has been in use since the limit began to hold, or else the limit.
  std::optional<int64_t> low_mark_;
  int64_t ceiling_ = 0;  // What a command evicts down to.
  bool delays_writes_ = false;
  SteadyTime next_measure_at_;
  std::optional<SteadyTime> exceeded_since_;
  Microseconds total_time_exceeded_{};
};

}  // namespace shoal
