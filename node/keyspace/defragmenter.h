// Active defragmentation. When pages hold much that has been freed, it goes through all the data in
// steps, and moves each block of a page that is not full. That changes no value, and gives no
// effect.
#pragma once

#include <deque>
#include <string>

#include "node/containers/block_walk.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

class Defragmenter : Pinned {
 public:
  struct Statistics {
    uint64_t moved_blocks = 0;
    uint64_t kept_blocks = 0;
    uint64_t passes = 0;
    Microseconds time{};  // From the start of each pass to its end.
  };

  Defragmenter(Keyspace& keyspace, const Clock& clock)
      : keyspace_(keyspace), settings_(keyspace.memory_settings().defragmentation), clock_(clock) {}

  // Its duty. It must not be called while the data is being loaded or a snapshot is under way.
  // Returns the pause before it is due again.
  Microseconds Work();
  // A few microseconds of a pass. Tells whether there is more; if not, the next call starts anew.
  bool Advance(BlockVisitor visit);

  // The percentage of time that it takes now; zero between passes.
  int effort() const { return effort_; }
  Microseconds time_in_pass() const;
  Statistics& statistics() { return statistics_; }

 private:
  struct LargeValue {
    std::string key;
    BlockPosition position;
  };

  // Zero if there is too little waste.
  int EffortFor(const HeapSizes& heap) const;
  void BeginIfDue();
  void EndPass();

  Keyspace& keyspace_;
  const MemorySettings::Defragmentation& settings_;
  const Clock& clock_;
  Statistics statistics_;

  int effort_ = 0;
  SteadyTime next_look_at_;
  SteadyTime began_at_;
  uint64_t waste_before_ = 0;
  Milliseconds rest_{};  // After passes that have gained nothing.

  DatabaseIndex database_ = 0;
  size_t slot_ = 0;
  BlockPosition position_;
  std::deque<LargeValue> large_values_;  // Of that database. They come first.
};

}  // namespace shoal
