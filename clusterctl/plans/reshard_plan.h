// Which slots go to one shard, when the operator names a number of them, or the slots themselves.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

using SlotChoice = std::variant<size_t, SlotSet>;

// "1000" is a count. "0-99,105" and "7-7" are slots.
Outcome<SlotChoice> ParseSlotChoice(std::string_view text);

// A node stands for its shard.
struct ReshardRequest {
  std::vector<std::string> source_ids;  // None for all.
  std::string target_id;
  SlotChoice slots;
};

// Sources give in proportion to what they have. What an earlier run has moved counts.
Outcome<Plan> PlanReshard(const Layout& layout, const ReshardRequest& request);

}  // namespace shoal::ctl
