// Chooses keys to evict, by `maxmemory-policy`. It samples fairly from all databases and from the
// slots that are not hidden, and keeps the best candidates that it has seen. One that has been used
// since is passed over.
#pragma once

#include <vector>

#include "node/keyspace/keyspace.h"

namespace shoal {

class Evictor : Pinned {
 public:
  enum class Outcome : uint8_t {
    kEvicted,
    kHeldUp,  // A snapshot has to save the key first.
    kNoCandidate,
  };

  explicit Evictor(Keyspace& keyspace)
      : keyspace_(keyspace), settings_(keyspace.memory_settings()) {}

  // Between commands.
  Outcome EvictOne();

 private:
  // The entry may have gone since, so it is looked for before it is looked at.
  struct Candidate {
    int64_t rank;  // The lowest goes first.
    Entry* entry;
    uint64_t hash;
    DatabaseIndex database;
    Slot slot;
  };
  struct Source {
    DatabaseIndex database;
    size_t end;  // Of its keys, if those of all sources are counted through.
  };
  struct Place {
    DatabaseIndex database;
    Slot slot;
    size_t bucket;
    Entry* entry;
  };

  // Tells whether there was anything to sample.
  bool Sample();
  size_t FindSources();
  DatabaseIndex PickDatabase();
  void SampleBuckets(size_t count);
  void SampleDeadlines(size_t count);
  void SampleEarliest();
  void Offer(const Place& place);

  int64_t RankOf(const Entry& entry) const;
  bool StillStands(const Candidate& candidate) const;
  bool is_random() const {
    return policy_ == EvictionPolicy::kAllRandom || policy_ == EvictionPolicy::kVolatileRandom;
  }

  Keyspace& keyspace_;
  const MemorySettings& settings_;
  EvictionPolicy policy_ = EvictionPolicy::kNone;  // That the pool is ranked by.
  std::vector<Candidate> pool_;                    // The best last.
  size_t evictions_until_sample_ = 0;
  std::vector<Source> sources_;
  std::vector<Place> buckets_;
  std::vector<Place> sampled_;
};

}  // namespace shoal
