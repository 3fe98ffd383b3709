// clusterctl reshard: moves slots to one shard.

#include "clusterctl/plans/reshard_plan.h"
#include "clusterctl/verbs/change.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kSources{"--from", "NODE", "The shards that give, or all, which is the default",
                             Parameter::Count::kAny};
constexpr Parameter kReceiver{"--to", "NODE", "The shard that takes", Parameter::Count::kOne};
constexpr Parameter kSlotChoice{"--slots", "COUNT|RANGES",
                                "How many, or which: 1000, or 0-99,105, or 7-7",
                                Parameter::Count::kOne};

Outcome<ExitCode> Reshard(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  const Outcome<SlotChoice> slots = ParseSlotChoice(arguments.Text(kSlotChoice));
  if (!slots) return slots.error();
  const bool is_from_all = arguments.All(kSources) == std::vector<std::string>{"all"};
  return RunChange(invocation, {invocation.nodes.front()},
                   [&](const Layout& layout, const SlotLoads&) -> Outcome<Plan> {
                     const auto target =
                         IdentifyNode(layout, arguments.Text(kReceiver), invocation.access);
                     if (!target) return target.error();
                     if (is_from_all) return PlanReshard(layout, {{}, *target, *slots});
                     const auto sources = IdentifyAll(layout, kSources, invocation);
                     if (!sources) return sources.error();
                     return PlanReshard(layout, {*sources, *target, *slots});
                   });
}

}  // namespace

Verb ReshardVerb() {
  return {"reshard",
          "Move a number of slots, or ranges of them, to one shard",
          {"clusterctl reshard 10.0.0.1:6379 --from all --to 10.0.0.7:6379 --slots 4096",
           "clusterctl reshard 10.0.0.1:6379 --to 2c291bc6 --slots 0-99,105 --rate 50mb"},
          {kAnyNode, kSources, kReceiver, kSlotChoice, kRate, kYes, kDryRun},
          Reshard};
}

}  // namespace shoal::ctl
