// The course of every verb that changes a cluster by a plan: look, plan, show, ask, lock, carry
// out.
#pragma once

#include <string>
#include <vector>

#include "clusterctl/plans/rebalance_plan.h"
#include "clusterctl/verbs/verbs.h"
#include "clusterctl/work/executor.h"

namespace shoal::ctl {

inline constexpr Milliseconds kUsualSample{5000};

struct Change {
  Target entry;
  Measure measure = Measure::kSlots;   // Unless it is slots, the planner gets their loads.
  Milliseconds sample = kUsualSample;  // Over which traffic is counted.
  Duplicates duplicates = Duplicates::kRefuse;
  bool must_end_healthy = false;  // Or the exit code says so.
  std::string afterword;          // Once it is done.
};

// It is called again after the question, to see that what was agreed to can still be done.
using Planner = FunctionRef<Outcome<Plan>(const Layout&, const SlotLoads&)>;

Outcome<ExitCode> RunChange(const Invocation& invocation, const Change& change, Planner planner);

// The ids of the nodes that a flag names, each time with any number of them between commas.
Outcome<std::vector<std::string>> IdentifyAll(const Layout& layout, const Parameter& flag,
                                              const Invocation& invocation);

}  // namespace shoal::ctl
