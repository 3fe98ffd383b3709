// Layouts for plans to be made for, and a model of what their steps do to one. The model fails the
// test at a step that a node would refuse, or that would lose keys. Node N has id "idN" and port
// 7000 + N.
#pragma once

#include <gtest/gtest.h>

#include <algorithm>

#include "clusterctl/plans/create_plan.h"
#include "clusterctl/plans/earlier_run.h"
#include "tests/seeds.h"

namespace shoal::test {

inline SlotSet Slots(int first, int last) {
  return SlotSet(SlotRange{Slot::Wrapping(first), Slot::Wrapping(last)});
}

inline ctl::Node ModelNode(size_t number, size_t host) {
  const std::string ip = fmt::format("10.0.0.{}", host);
  const auto port = static_cast<uint16_t>(7000 + number);
  return {
      .id = fmt::format("id{}", number), .target = {{ip, port}}, .bus = {ip, 1}, .is_linked = true};
}

// The first nodes are the primaries, and the others follow them in turn. Each has a host of its
// own.
inline ctl::Layout EvenLayout(size_t shards, size_t nodes) {
  ctl::Layout layout{.cluster_id = "cluster"};
  for (size_t i = 0; i < shards; ++i) {
    layout.shards.push_back(
        {.id = fmt::format("shard{}", i), .slots = SlotSet(ctl::EvenShare(i, shards))});
  }
  for (size_t i = 0; i < nodes; ++i) layout.shards[i % shards].nodes.push_back(ModelNode(i, i));
  return layout;
}

// From two to seven shards, with ranges of any size in any order, and some with no slots.
inline ctl::Layout RandomLayout(Random& random) {
  const size_t count = 2 + random.Below(6);
  ctl::Layout layout = EvenLayout(count, count);
  const size_t hosts = 1 + random.Below(8);
  size_t number = 0;
  for (ctl::Shard& shard : layout.shards) {
    shard.slots = {};
    shard.nodes.clear();
    for (size_t copies = 1 + random.Below(3); copies > 0; --copies)
      shard.nodes.push_back(ModelNode(number++, random.Below(hosts)));
  }
  for (size_t first = 0; first < kSlotCount;) {
    const size_t last = std::min(first + random.Below(random.OneIn(3) ? 5 : 5000), kSlotCount - 1);
    layout.shards[random.Below(count)].slots.Add({Slot::Wrapping(first), Slot::Wrapping(last)});
    first = last + 1;
  }
  return layout;
}

inline ctl::Shard& ShardWith(ctl::Layout& layout, const std::string& node_id) {
  return layout.shards.at(layout.ShardOf(node_id) - layout.shards.data());
}

inline void Promote(ctl::Layout& layout, const std::string& node_id) {
  std::vector<ctl::Node>& nodes = ShardWith(layout, node_id).nodes;
  std::iter_swap(nodes.begin(), std::ranges::find(nodes, node_id, &ctl::Node::id));
}

inline ctl::Node Leave(ctl::Layout& layout, const std::string& node_id) {
  ctl::Shard& shard = ShardWith(layout, node_id);
  if (shard.primary().id == node_id) {
    EXPECT_TRUE(shard.slots.empty()) << node_id << " leaves with slots";
    EXPECT_TRUE(shard.replicas().empty()) << node_id << " leaves its replicas behind";
  }
  const auto place = std::ranges::find(shard.nodes, node_id, &ctl::Node::id);
  ctl::Node node = *place;
  shard.nodes.erase(place);
  std::erase_if(layout.shards, [](const ctl::Shard& each) { return each.nodes.empty(); });
  return node;
}

inline void Transfer(ctl::Layout& layout, const ctl::Step& step) {
  ctl::Shard& source = ShardWith(layout, step.node.id);
  ctl::Shard& target = ShardWith(layout, step.other.id);
  EXPECT_NE(&source, &target);
  EXPECT_FALSE(step.slots.empty());
  EXPECT_TRUE((step.slots & (~source.slots | layout.Moving())).empty());
  source.slots = source.slots & ~step.slots;
  target.slots = target.slots | step.slots;
}

inline void Take(ctl::Layout& layout, const ctl::Step& step) {
  using enum ctl::Action;
  const std::string& id = step.node.id;
  if (step.action == kMeet) {
    ASSERT_EQ(layout.FindNode(id), nullptr);
    layout.shards.push_back(
        {.id = fmt::format("{} of {}", id, layout.Shape().size()), .nodes = {step.node}});
    return;
  }
  if (step.action == kSetZone && layout.FindNode(id) == nullptr) return;
  ASSERT_NE(layout.FindNode(id), nullptr);
  ctl::Shard& shard = ShardWith(layout, id);
  if (step.action == kSetZone) {
    std::ranges::find(shard.nodes, id, &ctl::Node::id)->zone = step.node.zone;
  } else if (step.action == kAssignSlots) {
    EXPECT_EQ(shard.primary().id, id);
    EXPECT_TRUE((step.slots & ~layout.Uncovered()).empty());
    shard.slots = shard.slots | step.slots;
  } else if (step.action == kFailOver || step.action == kForcedFailOver) {
    EXPECT_EQ(shard.primary().id, step.other.id);
    Promote(layout, id);
  } else if (step.action == kReplicate) {
    ctl::Node node = Leave(layout, id);
    node.is_linked = true;
    ShardWith(layout, step.other.id).nodes.push_back(node);
  } else if (step.action == kMoveSlots || step.action == kFinishOpenSlot) {
    Transfer(layout, step);
  } else if (step.action != kCloseOpenSlot) {
    if (step.action == kAbandon) shard.slots = {};
    Leave(layout, id);
  }
}

inline ctl::Layout Carried(ctl::Layout layout, std::span<const ctl::Step> steps) {
  for (const ctl::Step& step : steps) Take(layout, step);
  return layout;
}

// The move as a job that has ended in that state, or is running, after `count` of its slots.
inline void RunJob(ctl::Layout& layout, const ctl::Step& move, const std::string& label,
                   admin::Migration::State state, size_t count) {
  admin::Migration job;
  job.set_id(layout.jobs.size() + 1);
  job.set_label(label);
  job.set_state(state);
  job.set_source_shard_id(layout.ShardOf(move.node.id)->id);
  job.set_target_shard_id(layout.ShardOf(move.other.id)->id);
  ctl::Encode(move.slots, *job.mutable_slots());
  SlotSet moved;
  for (const Slot slot : ctl::ToList(move.slots)) {
    if (count == 0) break;
    --count;
    moved.Add(slot);
  }
  ctl::Encode(moved, *job.mutable_moved());
  ctl::Step effect = move;
  if (!ctl::IsRunning(job)) effect.slots = moved;
  if (!effect.slots.empty()) Transfer(layout, effect);
  layout.jobs.push_back(job);
}

// As after a run that started at least one of the plan's moves, each of which has fared anyhow.
inline ctl::Layout Interrupted(ctl::Layout layout, const ctl::Plan& plan, Random& random) {
  const size_t started = 1 + random.Below(plan.steps.size());
  for (size_t i = 0; i < started; ++i) {
    const ctl::Step& move = plan.steps[i];
    const auto state = static_cast<admin::Migration::State>(random.Below(4));
    RunJob(layout, move, ctl::MakeLabel(plan.fingerprint, ctl::CountSlots(plan.steps), i == 0),
           state, state == admin::Migration::DONE ? kSlotCount : random.Below(move.slots.size()));
  }
  return layout;
}

inline std::vector<size_t> SlotCounts(const ctl::Layout& layout) {
  std::vector<size_t> counts;
  counts.reserve(layout.shards.size());
  for (const ctl::Shard& shard : layout.shards) counts.push_back(shard.slots.size());
  return counts;
}

}  // namespace shoal::test
