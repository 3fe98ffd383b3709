#include "node/cluster/slot_map.h"

#include <algorithm>

#include "common/base/check.h"

namespace shoal::cluster {

SlotMap::SlotMap(const std::vector<Run>& runs) {
  size_t covered = 0;
  for (const Run& run : runs) {
    SHOAL_CHECK(run.range.first.number() == covered);
    covered += run.range.size();
    if (!runs_.empty() && runs_.back().claim == run.claim) {
      runs_.back().range.last = run.range.last;
    } else {
      runs_.push_back(run);
    }
  }
  SHOAL_CHECK(covered == kSlotCount);
}

SlotMap SlotMap::Combine(const SlotMap& left, const SlotMap& right,
                         FunctionRef<SlotClaim(const SlotClaim&, const SlotClaim&)> choose) {
  std::vector<Run> runs;
  auto left_run = left.runs_.begin();
  auto right_run = right.runs_.begin();
  while (left_run != left.runs_.end()) {
    const SlotRange shared{std::max(left_run->range.first, right_run->range.first),
                           std::min(left_run->range.last, right_run->range.last)};
    runs.push_back({shared, choose(left_run->claim, right_run->claim)});
    if (left_run->range.last == shared.last) ++left_run;
    if (right_run->range.last == shared.last) ++right_run;
  }
  return SlotMap(runs);
}

void SlotMap::Assign(const SlotSet& slots, const SlotClaim& claim) {
  std::vector<Run> runs;
  for (const SlotRange range : slots.Ranges()) runs.push_back({range, claim});
  for (const SlotRange range : (~slots).Ranges()) runs.push_back({range, {}});
  std::ranges::sort(runs, {}, [](const Run& run) { return run.range.first; });
  Merge(SlotMap(runs));
}

void SlotMap::Merge(const SlotMap& other) {
  *this = Combine(*this, other, [](const SlotClaim& ours, const SlotClaim& theirs) {
    return std::max(ours, theirs);
  });
}

const SlotClaim& SlotMap::At(Slot slot) const {
  return std::ranges::lower_bound(runs_, slot, {}, [](const Run& run) { return run.range.last; })
      ->claim;
}

SlotSet SlotMap::OwnedBy(const ShardId& shard) const {
  SlotSet slots;
  for (const Run& run : runs_) {
    if (run.claim.shard == shard) slots.Add(run.range);
  }
  return slots;
}

Epoch SlotMap::HighestVersion() const {
  Epoch highest{};
  for (const Run& run : runs_) highest = std::max(highest, run.claim.version);
  return highest;
}

SlotSet SlotMap::Owned() const {
  SlotSet slots;
  for (const Run& run : runs_) {
    if (run.claim.shard) slots.Add(run.range);
  }
  return slots;
}

}  // namespace shoal::cluster
