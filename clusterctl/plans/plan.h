// A change to a cluster, as steps to take in order. A step names nodes, and where it concerns a
// shard it means the one that the node is in by then, whoever leads that.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "clusterctl/diagnosis/layout.h"

namespace shoal::ctl {

enum class Action : uint8_t {
  kSetZone,         // `node` takes the zone that it has in the step.
  kMeet,            // `node` joins the cluster, as a primary without slots.
  kAssignSlots,     // `node` takes `slots`, which have no owner.
  kFailOver,        // `node` replaces `other`, and no write is lost.
  kForcedFailOver,  // `node` replaces `other`, which is down.
  kReplicate,       // `node` becomes a replica in the shard of `other`.
  kMoveSlots,       // From `node` to `other`. Such steps that follow each other run side by side.
  kFinishOpenSlot,  // `node` gives the rest of the slot's keys, and then the slot, to `other`.
  kCloseOpenSlot,   // `node` closes the slot, and gives its keys to the owner, `other`.
  kRemove,          // `node` is reset if it works, and forgotten.
  kAbandon,         // `node` is forgotten, though it is the last one with `slots`.
};

struct Step {
  Action action;
  Node node;
  Node other;
  SlotSet slots;
};

struct Plan {
  std::vector<Step> steps;
  std::vector<admin::Migration> awaited;  // They run already, and end with the steps' moves or,
                                          // without any, before the first step.
  std::string fingerprint;                // Of the command, for the labels of its migrations.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;

  bool HasWork() const { return !steps.empty() || !awaited.empty(); }
};

struct SlotLoad {
  uint64_t keys = 0;
  uint64_t bytes = 0;
  uint64_t requests = 0;
};

// For each slot, or empty if they have not been weighed.
using SlotLoads = std::vector<SlotLoad>;

uint64_t Total(const SlotLoads& loads, const SlotSet& slots, uint64_t SlotLoad::* measure);
std::vector<Slot> ToList(const SlotSet& slots);

Outcome<void> RequireWorking(const Shard& shard);
// Of all shards that have slots, or may have them for lack of a primary that could tell.
Outcome<void> RequireWorkingPrimaries(const Layout& layout);
Outcome<void> RequireCoverage(const Layout& layout);
// That none of the slots is open, or in a running migration.
Outcome<void> RequireAtRest(const Layout& layout, const SlotSet& slots);

// Adds the warnings that `check` would give of the second layout and not of the first.
void WarnOfOutcome(const Layout& before, const Layout& after, Plan& plan);

}  // namespace shoal::ctl
