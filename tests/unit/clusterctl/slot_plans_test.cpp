#include <gmock/gmock.h>

#include <cmath>

#include "clusterctl/plans/rebalance_plan.h"
#include "clusterctl/plans/reshard_plan.h"
#include "tests/unit/clusterctl/modelled_cluster.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

ctl::ReshardRequest RandomReshard(const ctl::Layout& layout, Random& random) {
  const ctl::Shard& target = *std::ranges::min_element(
      layout.shards, {}, [](const ctl::Shard& shard) { return shard.slots.size(); });
  return {{}, PickFrom(target.nodes, random).id, 1 + random.Below(kSlotCount / 2)};
}

TEST(SlotChoice, IsACountOrRanges) {
  EXPECT_EQ(*ctl::ParseSlotChoice("16384"), ctl::SlotChoice(kSlotCount));
  EXPECT_EQ(*ctl::ParseSlotChoice("7-7"), ctl::SlotChoice(Slots(7, 7)));
  EXPECT_EQ(*ctl::ParseSlotChoice("0-99, 105"), ctl::SlotChoice(Slots(0, 99) | Slots(105, 105)));
  for (const char* wrong : {"", "0", "-5", "16385", "1.5", "9-3", "0-16384", "1,", "1-2-3", "a-b"})
    EXPECT_THAT(ErrorOf(ctl::ParseSlotChoice(wrong)), HasSubstr("--slots")) << wrong;
}

TEST(ReshardPlan, MovesTheCountFromEachSourceInProportion) {
  ForEachSeed(40, [](Random& random) {
    const ctl::Layout layout = RandomLayout(random);
    const ctl::ReshardRequest request = RandomReshard(layout, random);
    const size_t count = std::get<size_t>(request.slots);
    const ctl::Shard& target = *layout.ShardOf(request.target_id);
    const ctl::Layout after = Carried(layout, ctl::PlanReshard(layout, request)->steps);
    EXPECT_EQ(after.FindShard(target.id)->slots.size(), target.slots.size() + count);
    for (const ctl::Shard& shard : layout.shards) {
      if (&shard == &target) continue;
      EXPECT_NEAR(static_cast<double>(shard.slots.size() - after.FindShard(shard.id)->slots.size()),
                  static_cast<double>(count * shard.slots.size()) /
                      static_cast<double>(kSlotCount - target.slots.size()),
                  1);
    }
  });
}

TEST(ReshardPlan, RunAgainAfterAnyInterruptionItMovesTheRemainderAndNoMore) {
  ForEachSeed(60, [](Random& random) {
    const ctl::Layout layout = RandomLayout(random);
    const ctl::ReshardRequest request = RandomReshard(layout, random);
    const ctl::Plan whole = *ctl::PlanReshard(layout, request);
    const ctl::Layout stopped = Interrupted(layout, whole, random);
    const ctl::Plan rest = *ctl::PlanReshard(stopped, request);
    EXPECT_EQ(Carried(stopped, rest.steps).ShardOf(request.target_id)->slots.size(),
              Carried(layout, whole.steps).ShardOf(request.target_id)->slots.size());
    EXPECT_EQ(std::ssize(rest.awaited), std::ranges::count_if(stopped.jobs, ctl::IsRunning));
  });
}

TEST(ReshardPlan, ARunThatWasKilledWhileDismissingItsJobsHadFinished) {
  ctl::Layout layout = EvenLayout(3, 3);
  const ctl::ReshardRequest request{{}, "id2", size_t{100}};
  const ctl::Plan plan = *ctl::PlanReshard(layout, request);
  for (size_t i = 0; i < 2; ++i) {
    RunJob(layout, plan.steps[i], ctl::MakeLabel(plan.fingerprint, 100, i == 0),
           admin::Migration::DONE, kSlotCount);
  }
  for (const size_t moved : {0, 0, 100}) {
    EXPECT_EQ(ctl::CountSlots(ctl::PlanReshard(layout, request)->steps), moved);
    if (!layout.jobs.empty()) layout.jobs.erase(layout.jobs.begin());
  }
}

TEST(ReshardPlan, AnotherCommandsJobsDoNotCountAndTheirSlotsAreLeftAlone) {
  ctl::Layout layout = EvenLayout(3, 3);
  RunJob(layout, ctl::PlanReshard(layout, {{"id0"}, "id1", size_t{5000}})->steps[0], "other",
         admin::Migration::RUNNING, 10);
  const ctl::Plan plan = *ctl::PlanReshard(layout, {{"id1"}, "id2", size_t{5462}});
  EXPECT_THAT(SlotCounts(Carried(layout, plan.steps)), ElementsAre(461, 5000, 10923));
  EXPECT_THAT(ErrorOf(ctl::PlanReshard(layout, {{"id1"}, "id2", size_t{5463}})),
              HasSubstr("the sources have 5462 that are neither moving nor open"));
  EXPECT_THAT(ErrorOf(ctl::PlanReshard(layout, {{}, "id2", Slots(5000, 5001)})),
              HasSubstr("migration 1 is moving slots 5000-5001"));
}

TEST(ReshardPlan, NamedSlotsComeFromTheirOwnersAndOnlyFromThoseAllowed) {
  const ctl::Layout layout = EvenLayout(3, 6);
  const ctl::Plan plan = *ctl::PlanReshard(layout, {{}, "id5", Slots(5460, 11000)});
  EXPECT_EQ(Carried(layout, plan.steps).shards[2].slots, Slots(5460, 16383));
  EXPECT_EQ(ErrorOf(ctl::PlanReshard(layout, {{"id0"}, "id2", Slots(5460, 5461)})),
            "slots 5461 belong to 10.0.0.1:7001, which --from does not name");
  EXPECT_THAT(ErrorOf(ctl::PlanReshard(layout, {{"id0"}, "id3", size_t{1}})),
              HasSubstr("both name"));
}

ctl::RebalanceRequest RandomWeights(const ctl::Layout& layout, Random& random) {
  ctl::RebalanceRequest request{.threshold = 0};
  for (const ctl::Shard& shard : layout.shards) {
    const bool is_emptied = !request.weights.empty() && random.OneIn(5);
    request.weights.emplace_back(shard.nodes.back().id,
                                 is_emptied ? 0 : 500 * (1 + random.Below(4)));
  }
  return request;
}

double PartOf(const ctl::RebalanceRequest& request, size_t shard) {
  double whole = 0;
  for (const auto& [id, weight] : request.weights) whole += static_cast<double>(weight);
  return static_cast<double>(request.weights[shard].second) / whole;
}

// By trying every way to round the shards' exact parts.
size_t FewestMoves(const ctl::Layout& layout, const ctl::RebalanceRequest& request) {
  size_t fewest = kSlotCount;
  for (size_t rounded_up = 0; rounded_up < size_t{1} << layout.shards.size(); ++rounded_up) {
    size_t total = 0;
    size_t moves = 0;
    for (size_t i = 0; i < layout.shards.size(); ++i) {
      const double part = PartOf(request, i) * kSlotCount;
      const auto share = static_cast<size_t>((rounded_up >> i & 1) != 0 ? std::ceil(part) : part);
      total += share;
      moves += share - std::min(share, layout.shards[i].slots.size());
    }
    if (total == kSlotCount) fewest = std::min(fewest, moves);
  }
  return fewest;
}

TEST(RebalancePlan, ReachesTheWeightsWithTheFewestMovesAndThenRests) {
  ForEachSeed(40, [](Random& random) {
    const ctl::Layout layout = RandomLayout(random);
    const ctl::RebalanceRequest request = RandomWeights(layout, random);
    const ctl::Plan plan = *ctl::PlanRebalance(layout, {}, request);
    const ctl::Layout after = Carried(layout, plan.steps);
    for (size_t i = 0; i < after.shards.size(); ++i)
      EXPECT_LT(std::abs(static_cast<double>(after.shards[i].slots.size()) -
                         (PartOf(request, i) * kSlotCount)),
                1);
    EXPECT_EQ(ctl::CountSlots(plan.steps), FewestMoves(layout, request));
    EXPECT_THAT(ctl::PlanRebalance(after, {}, request)->steps, IsEmpty());
  });
}

TEST(RebalancePlan, AnInterruptedRunIsFinishedWhateverTheThreshold) {
  ForEachSeed(40, [](Random& random) {
    const ctl::Layout layout = RandomLayout(random);
    ctl::RebalanceRequest request = RandomWeights(layout, random);
    const ctl::Plan whole = *ctl::PlanRebalance(layout, {}, request);
    if (whole.steps.empty()) return;
    const ctl::Layout stopped = Interrupted(layout, whole, random);
    request.threshold = 100;
    const ctl::Layout after = Carried(stopped, ctl::PlanRebalance(stopped, {}, request)->steps);
    for (size_t i = 0; i < after.shards.size(); ++i)
      EXPECT_LT(std::abs(static_cast<double>(after.shards[i].slots.size()) -
                         (PartOf(request, i) * kSlotCount)),
                1);
  });
}

TEST(RebalancePlan, LeavesShardsAloneThatAreWithinTheThreshold) {
  ctl::Layout layout = EvenLayout(2, 2);
  layout = Carried(layout, ctl::PlanReshard(layout, {{}, "id1", size_t{160}})->steps);
  EXPECT_THAT(ctl::PlanRebalance(layout, {}, {})->steps, IsEmpty());
  EXPECT_EQ(ctl::CountSlots(ctl::PlanRebalance(layout, {}, {.threshold = 1.9})->steps), 160);
}

TEST(RebalancePlan, GrowingAndShrinkingAgainJoinsTheRanges) {
  ctl::Layout layout = EvenLayout(3, 3);
  layout.shards.push_back({.id = "new", .nodes = {ModelNode(3, 3)}});
  layout = Carried(layout, ctl::PlanRebalance(layout, {}, {})->steps);
  EXPECT_THAT(SlotCounts(layout), testing::Each(4096));
  layout = Carried(layout, ctl::PlanRebalance(layout, {}, {.weights = {{"id3", 0}}})->steps);
  size_t ranges = 0;
  for (const ctl::Shard& shard : layout.shards) ranges += shard.slots.Ranges().size();
  EXPECT_LE(ranges, 4);
}

ctl::SlotLoads RandomLoads(Random& random) {
  ctl::SlotLoads loads(kSlotCount);
  const size_t sparseness = 1 + random.Below(4);
  for (ctl::SlotLoad& load : loads) {
    if (!random.OneIn(sparseness)) continue;
    load = {.keys = 1, .bytes = 1 + random.Below(random.OneIn(500) ? 5000 : 100)};
  }
  return loads;
}

TEST(RebalancePlan, ByMemoryOnlyTheExcessMovesAndEachShardEndsNearItsPart) {
  ForEachSeed(15, [](Random& random) {
    const ctl::Layout layout = RandomLayout(random);
    const ctl::SlotLoads loads = RandomLoads(random);
    ctl::RebalanceRequest request = RandomWeights(layout, random);
    request.measure = ctl::Measure::kMemory;
    request.threshold = 2;
    const auto bytes = [&](const SlotSet& slots) {
      return static_cast<double>(ctl::Total(loads, slots, &ctl::SlotLoad::bytes));
    };
    const ctl::Layout after = Carried(layout, ctl::PlanRebalance(layout, loads, request)->steps);
    for (size_t i = 0; i < after.shards.size(); ++i) {
      const SlotSet& had = layout.shards[i].slots;
      const SlotSet& has = after.shards[i].slots;
      const double part = PartOf(request, i) * bytes(SlotSet::All());
      EXPECT_NEAR(bytes(has), part, part * 0.02);
      EXPECT_TRUE((bytes(had) > part || part == 0 ? has & ~had : had & ~has).empty());
      EXPECT_EQ(has.empty(), part == 0);
    }
    EXPECT_THAT(ctl::PlanRebalance(after, loads, request)->steps, IsEmpty());
  });
}

TEST(RebalancePlan, ByTrafficAFewHotSlotsMoveAndOneThatIsTooHotIsNamed) {
  const ctl::Layout layout = EvenLayout(2, 2);
  const ctl::RebalanceRequest request{.measure = ctl::Measure::kTraffic};
  ctl::SlotLoads loads(kSlotCount, {.keys = 1, .requests = 1});
  loads[5000].requests = loads[7000].requests = 100'000;
  const ctl::Plan plan = *ctl::PlanRebalance(layout, loads, request);
  ASSERT_EQ(plan.steps.size(), 1);
  EXPECT_EQ(plan.steps[0].slots, Slots(7000, 7000));
  EXPECT_THAT(plan.warnings, IsEmpty());

  loads[7000].requests = 1;
  EXPECT_THAT(ctl::PlanRebalance(layout, loads, request)->warnings,
              ElementsAre(HasSubstr("slot 5000 alone has 85.9%")));
  EXPECT_THAT(ErrorOf(ctl::PlanRebalance(layout, ctl::SlotLoads(kSlotCount), request)),
              HasSubstr("nothing to balance by"));
}

TEST(RebalancePlan, ByLoadARunThatResumesMovesNoMoreThoughTheLoadsHaveChanged) {
  ForEachSeed(15, [](Random& random) {
    const ctl::Layout layout = RandomLayout(random);
    const ctl::RebalanceRequest request{.measure = ctl::Measure::kMemory, .threshold = 0};
    const ctl::Plan whole = *ctl::PlanRebalance(layout, RandomLoads(random), request);
    const ctl::Layout stopped = Interrupted(layout, whole, random);
    const ctl::Plan rest = *ctl::PlanRebalance(stopped, RandomLoads(random), request);
    EXPECT_LE(
        ctl::CountSlots(ctl::Recall(stopped, whole.fingerprint).done) + ctl::CountSlots(rest.steps),
        ctl::CountSlots(whole.steps));
    Carried(stopped, rest.steps);
  });
}

}  // namespace
}  // namespace shoal::test
