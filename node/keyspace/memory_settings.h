// How much memory a node may use, what it evicts, and how it frees and defragments.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/clock.h"
#include "node/keyspace/usage.h"

namespace shoal::config {
class Settings;
}

namespace shoal {

// In the order of Redis's names for them.
enum class EvictionPolicy : uint8_t {
  kVolatileLru,
  kVolatileLfu,
  kVolatileRandom,
  kVolatileTtl,
  kAllLru,
  kAllLfu,
  kAllRandom,
  kNone
};

enum class Freeing : uint8_t { kNow, kInBackground };

struct MemorySettings {
  // Whether a large value is freed in the background, by why it goes.
  struct LazyFreeing {
    bool on_eviction = false;
    bool on_expiry = false;
    bool on_replacement = false;
    bool on_delete = false;
    bool on_flush = false;
  };

  // Shares are in percent.
  struct Defragmentation {
    bool enabled = false;
    uint64_t least_waste = 0;
    int lower_threshold = 0;
    int upper_threshold = 0;
    int least_effort = 0;
    int most_effort = 0;
  };

  uint64_t limit = 0;  // Zero for none.
  EvictionPolicy policy = EvictionPolicy::kNone;
  size_t samples = 0;
  int tenacity = 0;
  bool replica_ignores_limit = false;
  FrequencyRules frequency;
  LazyFreeing lazy;
  Defragmentation defragmentation;

  void DeclareIn(config::Settings& settings);

  std::string_view policy_name() const;
  bool evicts_only_volatile() const { return policy <= EvictionPolicy::kVolatileTtl; }
  bool counts_uses() const {
    return policy == EvictionPolicy::kVolatileLfu || policy == EvictionPolicy::kAllLfu;
  }
  bool evicts_by_idleness() const {
    return policy == EvictionPolicy::kVolatileLru || policy == EvictionPolicy::kAllLru;
  }
};

constexpr Freeing LazyIf(bool is_lazy) { return is_lazy ? Freeing::kInBackground : Freeing::kNow; }

}  // namespace shoal
