// Moves that give each shard its part of the slots, the memory or the traffic. Slots go only from
// shards that have too much to shards that have too little, so no more moves than has to.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

// In thousandths.
using Weight = uint64_t;
inline constexpr Weight kUsualWeight = 1000;
inline constexpr double kUsualThreshold = 2;

// These two fail with what the text should be.
Result<Weight> ParseWeight(std::string_view text);
Result<double> ParseThreshold(std::string_view text);

enum class Measure : uint8_t { kSlots, kMemory, kTraffic };

// Null for slots.
uint64_t SlotLoad::* LoadOf(Measure measure);

struct RebalanceRequest {
  Measure measure = Measure::kSlots;
  std::vector<std::pair<std::string, Weight>> weights;  // By the id of any node of the shard.
  // Nothing moves while each shard is within this many percent of its part.
  double threshold = kUsualThreshold;
};

// `loads` may be empty if the measure is slots.
Outcome<Plan> PlanRebalance(const Layout& layout, const SlotLoads& loads,
                            const RebalanceRequest& request);

// With a weight for each shard, not all zero. Slots that have no owner are given out too.
Outcome<std::vector<Step>> BalanceSlots(const Layout& layout, std::span<const Weight> weights,
                                        double threshold);

}  // namespace shoal::ctl
