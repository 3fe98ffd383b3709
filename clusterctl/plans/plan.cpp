#include "clusterctl/plans/plan.h"

#include <algorithm>

#include "clusterctl/diagnosis/redundancy.h"
#include "clusterctl/plans/create_plan.h"

namespace shoal::ctl {
namespace {

size_t CountVoters(const Layout& layout) {
  return std::ranges::count_if(layout.shards,
                               [](const Shard& each) { return !each.slots.empty(); });
}

}  // namespace

uint64_t Total(const SlotLoads& loads, const SlotSet& slots, uint64_t SlotLoad::* measure) {
  uint64_t total = 0;
  for (const Slot slot : ToList(slots)) total += loads.at(slot.number()).*measure;
  return total;
}

std::vector<Slot> ToList(const SlotSet& slots) {
  std::vector<Slot> list;
  for (size_t number = 0; number < kSlotCount; ++number) {
    if (slots.Contains(Slot::Wrapping(number))) list.push_back(Slot::Wrapping(number));
  }
  return list;
}

Outcome<void> RequireWorking(const Shard& shard) {
  if (shard.works()) return {};
  const std::string name = shard.primary().name();
  if (!shard.has_primary) {
    return FailWith(ExitCode::kRefused,
                    "the shard of {} has no primary; clusterctl failover --force gives it one",
                    name);
  }
  return FailWith(shard.primary().answers ? ExitCode::kRefused : ExitCode::kUnreachable,
                  "the primary {} {}; clusterctl check says more", name,
                  shard.primary().answers ? "is out of its peers' reach" : "does not answer");
}

Outcome<void> RequireWorkingPrimaries(const Layout& layout) {
  for (const Shard& shard : layout.shards) {
    if (shard.has_primary && shard.slots.empty()) continue;
    if (Outcome<void> working = RequireWorking(shard); !working) return working;
  }
  return {};
}

Outcome<void> RequireCoverage(const Layout& layout) {
  if (layout.Uncovered().empty()) return {};
  return FailWith(ExitCode::kRefused, "no node owns slots {}; run clusterctl fix first",
                  ListSlots(layout.Uncovered()));
}

Outcome<void> RequireAtRest(const Layout& layout, const SlotSet& slots) {
  if (const SlotSet open = slots & layout.Open(); !open.empty())
    return FailWith(ExitCode::kRefused, "slots {} are open; run clusterctl fix first",
                    ListSlots(open));
  for (const admin::Migration& job : layout.jobs) {
    const SlotSet moving = slots & ToSlotSet(job.slots());
    if (!IsRunning(job) || moving.empty()) continue;
    return FailWith(ExitCode::kRefused,
                    "migration {} is moving slots {} to {}; clusterctl migrations attach waits for "
                    "it, and migrations cancel stops it",
                    job.id(), ListSlots(moving), layout.NameOfShard(job.target_shard_id()));
  }
  return {};
}

void WarnOfOutcome(const Layout& before, const Layout& after, Plan& plan) {
  ClusterReport known;
  ClusterReport coming;
  DiagnoseRedundancy(before, known);
  DiagnoseRedundancy(after, coming);
  for (const Problem& warning : coming.warnings()) {
    if (std::ranges::count(known.warnings(), warning.message(), &Problem::message) == 0)
      plan.warnings.push_back("afterwards, " + warning.message());
  }
  const size_t voters = CountVoters(after);
  if (voters < kFewestShardsToFailOver && voters != CountVoters(before) &&
      after.AllNodes().size() > after.shards.size()) {
    plan.warnings.push_back(fmt::format(
        "with slots in only {}, no replica can take over by itself: that takes {} shards",
        Counted(voters, "shard"), kFewestShardsToFailOver));
  }
}

}  // namespace shoal::ctl
