// The arithmetic of sharing out slots: how many each shard is to have, and which.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

// Whole shares of the total, each less than one from its exact part. Where there is a choice, those
// that hold more already are rounded up, so that the least has to move. Some weight is not zero.
std::vector<size_t> Apportion(size_t total, std::span<const uint64_t> weights,
                              std::span<const size_t> holdings);

// For each shard of the layout, the slots that it is to gain or, if negative, to give.
using Gains = std::vector<int64_t>;

// The steps that do so. What the gains exceed the gifts by is taken from the slots that have no
// owner. Ranges stay few: a shard first gets slots that adjoin its own, and then whole ranges.
// Fails if that takes slots which are open or moving.
Outcome<std::vector<Step>> Deal(const Layout& layout, Gains gains);

// The layout once the slots of the steps have changed hands.
Layout WithSlotsMoved(Layout layout, std::span<const Step> steps);

}  // namespace shoal::ctl
