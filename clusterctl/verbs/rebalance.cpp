// clusterctl rebalance: gives each shard its part of the slots, the memory or the traffic.

#include "clusterctl/verbs/change.h"

namespace shoal::ctl {
namespace {

// In the order of Measure.
constexpr Parameter kMeasure{"--by", "slots|memory|traffic",
                             "What to even out; slots if not given"};
constexpr Parameter kWeights{"--weight", "NODE=WEIGHT",
                             "A shard's weight, which is otherwise 1; 0 empties it",
                             Parameter::Count::kRun};
constexpr Parameter kThreshold{"--threshold", "PERCENT",
                               "Move nothing if each shard is this near its part; 2 if not given"};
constexpr Parameter kSample{"--sample", "SECONDS", "How long to count traffic for; 5 if not given"};
constexpr Parameter kUseEmpty{"--use-empty-masters", "",
                              "Give primaries without slots their part, as is the default"};

using NamedWeights = std::vector<std::pair<std::string, Weight>>;

Outcome<NamedWeights> ParseWeights(const Arguments& arguments) {
  NamedWeights weights;
  for (const std::string& text : arguments.All(kWeights)) {
    const size_t equals = text.find('=');
    if (equals == std::string::npos)
      return FailWith(ExitCode::kUsage, "--weight takes NODE=WEIGHT, not {}", Quoted(text));
    const Result<Weight> weight = ParseWeight(text.substr(equals + 1));
    if (!weight) return FailWith(ExitCode::kUsage, "--weight: {}", weight.error().message);
    weights.emplace_back(text.substr(0, equals), *weight);
  }
  return weights;
}

Outcome<ExitCode> Rebalance(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  const auto measure = static_cast<Measure>(arguments.Choice(kMeasure));
  const Outcome<NamedWeights> weights = ParseWeights(arguments);
  if (!weights) return weights.error();
  const Result<double> threshold =
      arguments.Has(kThreshold) ? ParseThreshold(arguments.Text(kThreshold)) : kUsualThreshold;
  if (!threshold) return FailWith(ExitCode::kUsage, "--threshold: {}", threshold.error().message);
  const Outcome<Milliseconds> sample = invocation.Duration(kSample, kUsualSample);
  if (!sample) return sample.error();
  if (arguments.Has(kSample) && measure != Measure::kTraffic)
    return FailWith(ExitCode::kUsage, "--sample needs --by traffic");

  return RunChange(invocation, {invocation.nodes.front(), measure, *sample},
                   [&](const Layout& layout, const SlotLoads& loads) -> Outcome<Plan> {
                     RebalanceRequest request{measure, {}, *threshold};
                     for (const auto& [name, weight] : *weights) {
                       const auto id = IdentifyNode(layout, name, invocation.access);
                       if (!id) return id.error();
                       request.weights.emplace_back(*id, weight);
                     }
                     return PlanRebalance(layout, loads, request);
                   });
}

}  // namespace

Verb RebalanceVerb() {
  return {"rebalance",
          "Even out the shards' slots, memory or traffic, with the fewest moves",
          {"clusterctl rebalance 10.0.0.1:6379",
           "clusterctl rebalance 10.0.0.1:6379 --by memory --weight 10.0.0.7:6379=2 --dry-run"},
          {kAnyNode, kMeasure, kWeights, kThreshold, kSample, kUseEmpty, kRate, kYes, kDryRun},
          Rebalance};
}

}  // namespace shoal::ctl
