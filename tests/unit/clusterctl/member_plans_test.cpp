#include "clusterctl/plans/member_plans.h"

#include <gmock/gmock.h>

#include <set>

#include "clusterctl/diagnosis/redundancy.h"
#include "clusterctl/plans/apply_plan.h"
#include "clusterctl/plans/fix_plan.h"
#include "clusterctl/text/change_text.h"
#include "common/base/words.h"
#include "tests/unit/clusterctl/modelled_cluster.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

std::vector<std::string> StepsOf(const ctl::Outcome<ctl::Plan>& plan) {
  if (!plan) return {plan.error().message};
  std::vector<std::string> lines;
  for (const ctl::Step& step : plan->steps) lines.push_back(ctl::DescribeStep(step));
  return lines;
}

// What the node says of itself, as a member of the layout or else on its own.
ctl::Observation WordOf(const ctl::Node& node, const ctl::Layout& layout) {
  ctl::Observation word{.target = node.target, .ip = node.host()};
  admin::ClusterView& view = *word.status.mutable_cluster();
  view.set_node_id(node.id);
  view.set_cluster_id(layout.FindNode(node.id) != nullptr ? layout.cluster_id : node.id);
  admin::Member& self = *view.add_members();
  self.set_id(node.id);
  self.set_shard_id("own " + node.id);
  self.set_primary(true);
  return word;
}

void Kill(ctl::Layout& layout, const std::string& node_id) {
  ctl::Node& node = *std::ranges::find(ShardWith(layout, node_id).nodes, node_id, &ctl::Node::id);
  node.answers = false;
  node.is_failing = true;
}

std::vector<std::string> WarningsOf(const ctl::Layout& layout) {
  ctl::ClusterReport report;
  ctl::DiagnoseRedundancy(layout, report);
  std::vector<std::string> lines;
  for (const ctl::Problem& warning : report.warnings())
    lines.push_back(warning.kind() + ": " + warning.message());
  return lines;
}

TEST(NodeName, IsAnAddressAnIdOrAPrefixOfOneIdAlone) {
  ctl::Layout layout = EvenLayout(3, 12);
  layout.shards[2].nodes[0].id = "ab12";
  layout.shards[2].nodes[0].host_name = "db.example";
  for (const char* name : {"10.0.0.2:7002", "10.0.0.2:7002/9", "DB.example:7002", "ab12", "AB"})
    EXPECT_EQ((*layout.Identify(name))->id, "ab12") << name;
  EXPECT_EQ((*layout.Identify("id1"))->id, "id1");
  EXPECT_THAT(ErrorOf(layout.Identify("id")), HasSubstr("fits 11 nodes"));
  for (const char* name : {"", "b12", "10.0.0.2:7003"})
    EXPECT_THAT(ErrorOf(layout.Identify(name)), HasSubstr("no node")) << name;
}

TEST(AdditionPlan, AReplicaGoesWhereThereAreFewestAndAwayFromItsHost) {
  const ctl::Layout layout = EvenLayout(3, 4);
  EXPECT_THAT(StepsOf(ctl::PlanAddition(layout, WordOf(ModelNode(9, 1), layout), {true})),
              ElementsAre("Add 10.0.0.1:7009 to the cluster",
                          "Make 10.0.0.1:7009 a replica of 10.0.0.2:7002"));
  EXPECT_THAT(ctl::PlanAddition(layout, WordOf(ModelNode(9, 1), layout), {true, "id1"})->warnings,
              ElementsAre(HasSubstr("share host 10.0.0.1")));
}

TEST(AdditionPlan, FinishesAnEarlierRunAndRefusesANodeWithSomethingToLose) {
  ctl::Layout layout = EvenLayout(2, 2);
  ctl::Observation full = WordOf(ModelNode(9, 9), layout);
  full.status.set_keys(3);
  EXPECT_THAT(ErrorOf(ctl::PlanAddition(layout, full, {})), HasSubstr("has 3 keys"));

  for (const size_t left : {2, 1, 0}) {
    const ctl::Plan plan =
        *ctl::PlanAddition(layout, WordOf(ModelNode(9, 9), layout), {true, "id1"});
    ASSERT_EQ(plan.steps.size(), left);
    if (left > 0) Take(layout, plan.steps.front());
  }
  EXPECT_THAT(ErrorOf(ctl::PlanAddition(layout, WordOf(ModelNode(0, 0), layout), {true})),
              HasSubstr("is a primary with slots"));
}

TEST(ReplicationPlan, NeverDropsTheOnlyWorkingCopy) {
  ctl::Layout layout = EvenLayout(3, 6);
  EXPECT_THAT(StepsOf(ctl::PlanReplication(layout, "id3", "id4")),
              ElementsAre("Make 10.0.0.3:7003 a replica of 10.0.0.1:7001"));
  EXPECT_THAT(ErrorOf(ctl::PlanReplication(layout, "id0", "id1")), HasSubstr("primary with slots"));
  Kill(layout, "id0");
  EXPECT_THAT(ErrorOf(ctl::PlanReplication(layout, "id3", "id1")),
              HasSubstr("would drop its keys"));
  EXPECT_THAT(ErrorOf(ctl::PlanRemoval(layout, {"id3"})), HasSubstr("would drop its keys"));
}

TEST(RemovalPlan, TakesOutThatNodeAloneAndKeepsEverySlotFromAnyStepOn) {
  ForEachSeed(60, [](Random& random) {
    ctl::Layout layout = RandomLayout(random);
    const std::vector<ctl::Node> nodes = layout.AllNodes();
    const ctl::Node& leaver = PickFrom(nodes, random);
    const ctl::Shard shard = *layout.ShardOf(leaver.id);
    const ctl::RemovalRequest request{leaver.id, shard.nodes.size() > 1 && random.OneIn(3)};
    const ctl::Plan first = *ctl::PlanRemoval(layout, request);
    const bool is_drained = shard.primary().id == leaver.id && !request.keeps_shard;
    EXPECT_EQ(ctl::CountSlots(first.steps), is_drained ? shard.slots.size() : 0);

    layout = Carried(layout, std::span(first.steps).first(random.Below(first.steps.size())));
    layout = Carried(layout, ctl::PlanRemoval(layout, request)->steps);
    EXPECT_EQ(layout.FindNode(leaver.id), nullptr);
    EXPECT_EQ(layout.AllNodes().size(), nodes.size() - 1);
    EXPECT_TRUE(layout.Uncovered().empty());
  });
}

TEST(RemovalPlan, ADeadPrimaryIsReplacedOrElseGivenUpOnlyByForce) {
  ctl::Layout layout = EvenLayout(3, 4);
  layout.shards[0].nodes[0].answers = false;
  EXPECT_THAT(ErrorOf(ctl::PlanRemoval(layout, {"id0"})), HasSubstr("does not answer"));
  Kill(layout, "id0");
  EXPECT_THAT(StepsOf(ctl::PlanRemoval(layout, {"id0"})),
              ElementsAre("Have 10.0.0.3:7003 take over from 10.0.0.0:7000, by force",
                          "Remove 10.0.0.0:7000"));
  Kill(layout, "id3");
  EXPECT_THAT(ErrorOf(ctl::PlanRemoval(layout, {"id0"})), HasSubstr("give them up with --force"));
  const ctl::Plan plan = *ctl::PlanRemoval(layout, {.node_id = "id0", .may_lose_keys = true});
  EXPECT_THAT(SlotCounts(Carried(layout, plan.steps)), ElementsAre(8193, 8191));

  layout.shards[0] = {.id = "shard0", .nodes = {layout.shards[0].nodes[1]}, .has_primary = false};
  EXPECT_THAT(ErrorOf(ctl::PlanRemoval(layout, {"id3"})), HasSubstr("keys of slots 0-5460"));
}

TEST(RemovalPlan, WaitsForSlotsThatAreLeavingAndRefusesWhileSomeArrive) {
  ctl::Layout layout = EvenLayout(3, 3);
  RunJob(layout, {ctl::Action::kMoveSlots, ModelNode(0, 0), ModelNode(1, 1), Slots(0, 99)}, "other",
         admin::Migration::RUNNING, 0);
  const ctl::Plan plan = *ctl::PlanRemoval(layout, {"id0"});
  EXPECT_EQ(plan.awaited.size(), 1);
  EXPECT_EQ(ctl::CountSlots(plan.steps), 5361);
  EXPECT_THAT(ErrorOf(ctl::PlanRemoval(layout, {"id1"})), HasSubstr("migration 1 is moving"));
}

void Mark(ctl::Shard& shard, uint32_t slot, admin::OpenSlot::State state, const char* other) {
  admin::OpenSlot& open = shard.open_slots.emplace_back();
  open.set_slot(slot);
  open.set_state(state);
  open.set_shard_id(other);
}

TEST(FixPlan, FinishesAMoveThatBothEndsKnowOfAndUndoesAnyOther) {
  ctl::Layout layout = EvenLayout(3, 3);
  Mark(layout.shards[0], 1, admin::OpenSlot::MIGRATING, "shard1");
  Mark(layout.shards[1], 1, admin::OpenSlot::IMPORTING, "shard0");
  Mark(layout.shards[2], 1, admin::OpenSlot::STRANDED, "");
  Mark(layout.shards[0], 2, admin::OpenSlot::MIGRATING, "gone");
  Mark(layout.shards[1], 3, admin::OpenSlot::IMPORTING, "shard0");
  EXPECT_THAT(StepsOf(ctl::PlanFix(layout, {}, false)),
              ElementsAre("Finish moving the open slot 1 from 10.0.0.0:7000 to 10.0.0.1:7001",
                          "Close slot 1 on 10.0.0.2:7002, and return its keys to 10.0.0.1:7001",
                          "Close slot 2 on 10.0.0.0:7000",
                          "Close slot 3 on 10.0.0.1:7001, and return its keys to 10.0.0.0:7000"));
}

TEST(FixPlan, ASlotWithoutAnOwnerGoesWhereMostOfItsKeysAre) {
  ctl::Layout layout = EvenLayout(3, 3);
  layout.shards[0].slots = Slots(10, 5460);
  EXPECT_THAT(StepsOf(ctl::PlanFix(layout, {{Slot(), {{"shard1", 1}, {"shard2", 5}}}}, false)),
              ElementsAre("Give slot 0 to 10.0.0.2:7002", "Give 9 slots (1-9) to 10.0.0.0:7000",
                          "Close slot 0 on 10.0.0.1:7001, and return its keys to 10.0.0.2:7002"));
}

TEST(FixPlan, PartsAllCopiesIfNoHostHasMoreNodesThanThereAreShards) {
  ForEachSeed(100, [](Random& random) {
    const size_t shards = 2 + random.Below(5);
    ctl::Layout layout = EvenLayout(shards, shards * (2 + random.Below(2)));
    std::vector<size_t> hosts;
    for (size_t i = 0; i < layout.AllNodes().size(); ++i) {
      hosts.push_back(i / shards);
      std::swap(hosts.back(), hosts[random.Below(hosts.size())]);
    }
    size_t number = 0;
    for (ctl::Shard& shard : layout.shards) {
      for (ctl::Node& node : shard.nodes) {
        node = ModelNode(number, hosts[number]);
        ++number;
      }
    }
    EXPECT_THAT(ctl::PlanFix(layout, {}, false)->steps, IsEmpty());
    const ctl::Plan plan = *ctl::PlanFix(layout, {}, true);
    EXPECT_EQ(plan.steps.empty(), WarningsOf(layout).empty());
    EXPECT_THAT(WarningsOf(Carried(layout, plan.steps)), IsEmpty());
  });
}

TEST(Redundancy, WhatHoldsOfEveryShardIsSaidOnce) {
  EXPECT_THAT(WarningsOf(EvenLayout(3, 3)), ElementsAre("no_replica: no shard has a replica"));
  ctl::Layout layout = EvenLayout(3, 5);
  layout.shards[0].nodes[0].zone = layout.shards[0].nodes[1].zone = "east";
  Kill(layout, "id4");
  EXPECT_THAT(WarningsOf(layout), ElementsAre("shared_zone: 10.0.0.0:7000 and 10.0.0.3:7003 are "
                                              "copies of one shard, and share zone east",
                                              "no_replica: 10.0.0.1:7001 has no working replica",
                                              "no_replica: 10.0.0.2:7002 has no replica"));
  layout = EvenLayout(3, 6);
  for (ctl::Shard& shard : layout.shards) shard.nodes[0].bus.host = shard.nodes[1].bus.host = "one";
  EXPECT_THAT(WarningsOf(layout), ElementsAre("shared_host: all nodes share host one"));
}

Result<ctl::Declaration> Declare(std::string_view text) {
  std::vector<config::Directive> lines;
  for (const std::string_view line : Split(text, '\n')) {
    const std::vector<std::string> words = *SplitWords(line);
    lines.push_back(
        {words.front(), {words.begin() + 1, words.end()}, fmt::format("f:{}", lines.size() + 1)});
  }
  return ctl::ParseDeclaration(lines);
}

TEST(Declaration, NamesTheLineAndTheCauseOfWhatItRefuses) {
  const auto sound = Declare("replicas 0 # none\nnode a:1 Weight 0.5 zone \"x y\" # big");
  EXPECT_EQ(sound->nodes[0].weight, 500);
  EXPECT_EQ(sound->nodes[0].zone, "x y");
  for (const auto& [text, cause] : std::map<std::string, std::string>{
           {"node a:1", "no line 'replicas COUNT'"},
           {"replicas 1\nnode a:1", "too few nodes"},
           {"replicas -1", "f:1: 'replicas' takes a whole number"},
           {"replicas 0\nreplicas 1", "f:2: replicas is declared already, at f:1"},
           {"node a:1\nnode a:1", "f:2: node a:1 is declared already"},
           {"node a:1 weight 1,5", "f:1: a weight is"},
           {"node a:1 weight inf", "f:1: a weight is"},
           {"node a:1 zone", "f:1: 'zone' has no value"},
           {"node a:1 rack 1", "not 'rack'"},
           {"threshold 101", "f:1: a threshold is"},
           {"nodes a:1", "not 'nodes'"}})
    EXPECT_THAT(ErrorOf(Declare(text)), HasSubstr(cause));
}

// Some of a layout's nodes, and some new ones.
struct Wish {
  Wish(const ctl::Layout& layout, Random& random) {
    declaration.replicas = random.Below(3);
    for (const ctl::Node& node : layout.AllNodes()) {
      if (nodes.empty() || !random.OneIn(4)) nodes.push_back(node);
    }
    for (size_t fresh = random.Below(5); fresh > 0 || nodes.size() <= declaration.replicas;
         fresh -= fresh > 0 ? 1 : 0)
      nodes.push_back(ModelNode(100 + nodes.size(), random.Below(10)));
    const bool has_zones = random.OneIn(2);
    for (const ctl::Node& node : nodes) {
      ctl::DeclaredNode& declared = declaration.nodes.emplace_back(ctl::DeclaredNode{node.target});
      if (has_zones) declared.zone = fmt::format("zone{}", node.host().back() % 3);
      if (random.OneIn(4)) declared.weight = 1000 * (1 + random.Below(3));
    }
  }

  ctl::Outcome<ctl::Plan> PlanFor(const ctl::Layout& layout) const {
    std::vector<ctl::Observation> words;
    words.reserve(nodes.size());
    for (const ctl::Node& node : nodes) words.push_back(WordOf(node, layout));
    return ctl::PlanApply(layout, declaration, words);
  }

  void ExpectMetBy(const ctl::Layout& layout) const {
    EXPECT_EQ(layout.AllNodes().size(), nodes.size());
    for (size_t i = 0; i < nodes.size(); ++i) {
      ASSERT_NE(layout.FindNode(nodes[i].id), nullptr);
      EXPECT_EQ(layout.FindNode(nodes[i].id)->zone, declaration.nodes[i].zone.value_or(""));
    }
    EXPECT_EQ(layout.shards.size(), declaration.shard_count());
    EXPECT_TRUE(layout.Uncovered().empty());
    for (const ctl::Shard& shard : layout.shards) {
      EXPECT_GE(shard.replicas().size(), declaration.replicas);
      EXPECT_FALSE(shard.slots.empty());
    }
  }

  std::vector<ctl::Node> nodes;
  ctl::Declaration declaration;
};

TEST(ApplyPlan, MeetsAnyDeclarationFromAnyStepOnAndThenRestsWhoeverLeads) {
  ForEachSeed(100, [](Random& random) {
    ctl::Layout layout = RandomLayout(random);
    const Wish wish(layout, random);
    if (random.OneIn(2)) {
      const ctl::Plan first = *wish.PlanFor(layout);
      layout = Carried(layout, std::span(first.steps).first(random.Below(first.steps.size() + 1)));
    }
    layout = Carried(layout, wish.PlanFor(layout)->steps);
    wish.ExpectMetBy(layout);
    EXPECT_THAT(StepsOf(wish.PlanFor(layout)), IsEmpty());
    for (int failovers = 0; failovers < 4; ++failovers)
      Promote(layout, PickFrom(wish.nodes, random).id);
    EXPECT_THAT(StepsOf(wish.PlanFor(layout)), IsEmpty());
  });
}

TEST(ApplyPlan, ReplacingAPrimaryMovesNoSlot) {
  const ctl::Layout layout = EvenLayout(3, 6);
  ctl::Declaration declaration{.replicas = 1};
  std::vector<ctl::Observation> words;
  for (size_t number = 1; number <= 6; ++number) {
    words.push_back(WordOf(ModelNode(number, number), layout));
    declaration.nodes.push_back({words.back().target});
  }
  EXPECT_THAT(StepsOf(ctl::PlanApply(layout, declaration, words)),
              ElementsAre("Add 10.0.0.6:7006 to the cluster",
                          "Have 10.0.0.3:7003 take over from 10.0.0.0:7000",
                          "Make 10.0.0.6:7006 a replica of 10.0.0.3:7003",
                          "Remove 10.0.0.0:7000, and reset it"));
}

}  // namespace
}  // namespace shoal::test
