#include "clusterctl/plans/fix_plan.h"

#include <algorithm>
#include <set>

#include "clusterctl/plans/dealing.h"
#include "clusterctl/plans/seating.h"

namespace shoal::ctl {
namespace {

// A slot goes to the shard that has most of its keys. The empty ones go to those with the fewest
// slots, and to a shard that has none only if all are so.
Outcome<std::vector<Step>> Cover(const Layout& before, const Leftovers& leftovers) {
  std::map<std::string, SlotSet> claims;
  for (const auto& [slot, holders] : leftovers) {
    const auto keys = [](const auto& holder) { return holder.second; };
    claims[std::ranges::max_element(holders, {}, keys)->first].Add(slot);
  }
  std::vector<Step> steps;
  steps.reserve(claims.size());
  for (const auto& [shard_id, slots] : claims)
    steps.push_back({Action::kAssignSlots, before.FindShard(shard_id)->primary(), {}, slots});

  const Layout layout = WithSlotsMoved(before, steps);
  const bool is_bare = before.Uncovered() == SlotSet::All();
  std::set<std::pair<size_t, size_t>> takers;  // Their slots, and their place.
  for (size_t i = 0; i < layout.shards.size(); ++i) {
    const Shard& shard = layout.shards[i];
    if (shard.works() && (is_bare || !shard.slots.empty())) takers.emplace(shard.slots.size(), i);
  }
  if (takers.empty()) return RequireWorking(layout.shards.front()).error();
  Gains gains(layout.shards.size());
  for (size_t left = layout.Uncovered().size(); left > 0; --left) {
    const auto [count, index] = takers.extract(takers.begin()).value();
    takers.emplace(count + 1, index);
    ++gains[index];
  }
  const Outcome<std::vector<Step>> dealt = Deal(layout, gains);
  if (!dealt) return dealt.error();
  for (const Step& step : *dealt) {
    const auto same = std::ranges::find_if(
        steps, [&](const Step& other) { return other.node.id == step.node.id; });
    if (same == steps.end()) {
      steps.push_back(step);
    } else {
      same->slots = same->slots | step.slots;
    }
  }
  return steps;
}

// The shards that have a slot open, or keys of it.
using Marks = std::map<const Shard*, admin::OpenSlot>;

// A move that both ends know of is finished. Of any other, the keys go back to the owner.
Outcome<void> Close(const Layout& layout, Slot slot, Marks marks, std::vector<Step>& steps) {
  const SlotSet just(SlotRange{slot, slot});
  const Shard* owner = &*std::ranges::find_if(
      layout.shards, [&](const Shard& shard) { return shard.slots.Contains(slot); });
  const auto own = marks.find(owner);
  if (own != marks.end() && own->second.state() == admin::OpenSlot::MIGRATING) {
    const Shard* target = layout.FindShard(own->second.shard_id());
    // It may have keys that clients were sent there for.
    if (target != nullptr && !target->works()) return RequireWorking(*target);
    if (target != owner && marks.contains(target)) {
      steps.push_back({Action::kFinishOpenSlot, owner->primary(), target->primary(), just});
      marks.erase(owner);
      marks.erase(target);
      owner = target;
    }
  }
  // The owner first, so that it sends no client to the others any more.
  if (marks.erase(owner) > 0)
    steps.push_back({Action::kCloseOpenSlot, owner->primary(), owner->primary(), just});
  for (const auto& [shard, mark] : marks)
    steps.push_back({Action::kCloseOpenSlot, shard->primary(), owner->primary(), just});
  return {};
}

Outcome<void> CloseAll(const Layout& layout, const Leftovers& leftovers, std::vector<Step>& steps) {
  std::map<Slot, Marks> open;
  for (const Shard& shard : layout.shards) {
    for (const admin::OpenSlot& mark : shard.open_slots) {
      const Slot slot = Slot::Wrapping(mark.slot());
      // Stranded keys are so no longer if their shard has just been given the slot.
      if (mark.state() != admin::OpenSlot::STRANDED || !shard.slots.Contains(slot))
        open[slot][&shard] = mark;
    }
  }
  for (const auto& [slot, holders] : leftovers) {
    for (const auto& [shard_id, keys] : holders) {
      const Shard* shard = layout.FindShard(shard_id);
      if (!shard->slots.Contains(slot)) open[slot].try_emplace(shard);
    }
  }
  for (const auto& [slot, marks] : open) {
    if (Outcome<void> closed = Close(layout, slot, marks, steps); !closed) return closed;
  }
  return {};
}

}  // namespace

Outcome<Plan> PlanFix(const Layout& layout, const Leftovers& leftovers, bool mends_placement) {
  if (const auto working = RequireWorkingPrimaries(layout); !working) return working.error();
  const Outcome<std::vector<Step>> covering = Cover(layout, leftovers);
  if (!covering) return covering.error();
  Plan plan{.steps = *covering};
  const Layout covered = WithSlotsMoved(layout, plan.steps);
  if (const auto closed = CloseAll(covered, leftovers, plan.steps); !closed) return closed.error();

  Layout seated = covered;
  EvenOutReplicas(seated);
  PartCopies(seated);
  const std::vector<Step> reseatings = ListReseatings(covered, seated);
  if (reseatings.empty()) {
    if (mends_placement) plan.notes.emplace_back("no replica would be better placed elsewhere");
  } else if (mends_placement) {
    plan.steps.insert(plan.steps.end(), reseatings.begin(), reseatings.end());
    plan.warnings.emplace_back(
        "a replica that changes shards drops its keys, and protects neither until it has synced");
  } else {
    plan.notes.push_back(fmt::format("--placement would give {} a better place",
                                     Counted(reseatings.size(), "replica")));
  }
  return plan;
}

}  // namespace shoal::ctl
