#include "clusterctl/plans/rebalance_plan.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "clusterctl/plans/dealing.h"
#include "clusterctl/plans/earlier_run.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr double kLightestWeight = 0.001;
constexpr double kHeaviestWeight = 1'000'000;
// A slot with this many times the mean load of its shard's loaded slots is worth a range of its
// own.
constexpr double kHeavySlotFactor = 4;

// How much more than its part each shard has.
std::vector<double> Surpluses(std::span<const uint64_t> amounts, std::span<const Weight> weights) {
  const double total = std::accumulate(amounts.begin(), amounts.end(), 0.0);
  const double whole = std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<double> surpluses(amounts.size());
  for (size_t i = 0; i < amounts.size(); ++i)
    surpluses[i] =
        static_cast<double>(amounts[i]) - (total * static_cast<double>(weights[i]) / whole);
  return surpluses;
}

std::vector<uint64_t> AmountsOf(const Layout& layout, const SlotLoads& loads,
                                uint64_t SlotLoad::* load) {
  std::vector<uint64_t> amounts;
  amounts.reserve(layout.shards.size());
  for (const Shard& shard : layout.shards)
    amounts.push_back(load == nullptr ? shard.slots.size() : Total(loads, shard.slots, load));
  return amounts;
}

bool IsBalanced(const Layout& layout, std::span<const uint64_t> amounts,
                std::span<const Weight> weights, double threshold) {
  const std::vector<double> surpluses = Surpluses(amounts, weights);
  for (size_t i = 0; i < amounts.size(); ++i) {
    const double part = static_cast<double>(amounts[i]) - surpluses[i];
    if (std::abs(surpluses[i]) > part * threshold / 100) return false;
    if (weights[i] == 0 && !layout.shards[i].slots.empty()) return false;
  }
  return layout.Uncovered().empty();
}

class LoadBalancer {
 public:
  LoadBalancer(const Layout& layout, const SlotLoads& loads, uint64_t SlotLoad::* load,
               std::span<const Weight> weights)
      : layout_(layout),
        loads_(loads),
        load_(load),
        weights_(weights),
        surpluses_(Surpluses(AmountsOf(layout, loads, load), weights)) {
    for (size_t i = 0; i < weights.size(); ++i)
      (surpluses_[i] > 0 || weights[i] == 0 ? givers_ : takers_).push_back(i);
    // Those that must give every slot choose while the takers still have most room.
    std::ranges::stable_partition(givers_, [&](size_t shard) { return weights[shard] == 0; });
  }

  std::vector<Step> Run() {
    std::vector<Step> steps;
    const SlotSet at_rest = ~(layout_.Moving() | layout_.Open());
    for (const size_t giver : givers_) {
      const Shard& shard = layout_.shards[giver];
      for (const auto& [taker, slots] : Shed(giver, shard.slots & at_rest))
        steps.push_back(
            {Action::kMoveSlots, shard.primary(), layout_.shards[taker].primary(), slots});
    }
    return steps;
  }

 private:
  double LoadAt(Slot slot) const { return static_cast<double>(loads_[slot.number()].*load_); }

  double HeavyLoadOf(const SlotSet& slots) const {
    const auto loaded =
        std::ranges::count_if(ToList(slots), [&](Slot slot) { return LoadAt(slot) > 0; });
    return kHeavySlotFactor * static_cast<double>(Total(loads_, slots, load_)) /
           static_cast<double>(std::max<int64_t>(loaded, 1));
  }

  // A slot moves if that brings both shards nearer to their parts. The heavy ones go first, since
  // few of those do much, but overshoot only where the rest would fall short. The others go in a
  // row.
  std::map<size_t, SlotSet> Shed(size_t giver, const SlotSet& slots) {
    std::map<size_t, SlotSet> gifts;
    if (takers_.empty()) return gifts;
    const double heavy = HeavyLoadOf(slots);
    std::vector<Slot> list = ToList(slots);
    std::ranges::stable_sort(list, std::greater(),
                             [&](Slot slot) { return LoadAt(slot) > heavy ? LoadAt(slot) : 0; });
    auto rest = static_cast<double>(Total(loads_, slots, load_));
    size_t taker = Neediest();
    std::optional<Slot> previous;
    for (const Slot slot : list) {
      const double load = LoadAt(slot);
      rest -= load;
      const double leeway = load > heavy && rest >= surpluses_[giver] ? 1 : 2;
      const auto fits = [&] { return load < -leeway * surpluses_[taker]; };
      if (load > 0 && !fits()) taker = Neediest();
      const bool helps = load > 0 && fits() && load < leeway * surpluses_[giver];
      if (!helps && weights_[giver] > 0) continue;
      SlotSet& gift = gifts[taker];
      if (previous && gift.Contains(*previous))
        gift = gift | (EmptyBetween(*previous, slot) & slots);
      gift.Add(slot);
      previous = slot;
      surpluses_[giver] -= load;
      surpluses_[taker] += load;
    }
    // A gap that one taker has closed may hold slots that another was given.
    SlotSet given;
    for (auto& [receiver, gift] : gifts) {
      gift = gift & ~given;
      given = given | gift;
    }
    return gifts;
  }

  // Slots that hold nothing cost nothing to move, and join two ranges into one.
  SlotSet EmptyBetween(Slot low, Slot high) const {
    const auto gap = SlotRange::FromNumbers(low.number() + 1, high.number() - 1);
    const auto is_empty = [](const SlotLoad& each) {
      return each.keys == 0 && each.bytes == 0 && each.requests == 0;
    };
    if (!gap ||
        !std::ranges::all_of(std::span(loads_).subspan(gap->first.number(), gap->size()), is_empty))
      return {};
    return SlotSet(*gap);
  }

  size_t Neediest() const {
    return std::ranges::min(takers_, {}, [&](size_t shard) { return surpluses_[shard]; });
  }

  const Layout& layout_;
  const SlotLoads& loads_;
  uint64_t SlotLoad::* load_;
  std::span<const Weight> weights_;
  std::vector<double> surpluses_;
  std::vector<size_t> givers_;
  std::vector<size_t> takers_;
};

Outcome<std::vector<Weight>> WeighShards(const Layout& layout, const RebalanceRequest& request) {
  std::map<const Shard*, Weight> named;
  for (const auto& [node_id, weight] : request.weights) {
    const Shard& shard = *layout.ShardOf(node_id);
    if (named.emplace(&shard, weight).first->second != weight) {
      return FailWith(ExitCode::kUsage, "--weight gives the shard of {} two weights",
                      shard.primary().name());
    }
    if (const auto working = RequireWorking(shard); !working && weight > 0) return working.error();
  }
  std::vector<Weight> weights;
  for (const Shard& shard : layout.shards) {
    const Weight usual = shard.works() ? kUsualWeight : 0;
    weights.push_back(named.contains(&shard) ? named[&shard] : usual);
  }
  if (std::ranges::max(weights) == 0)
    return FailWith(ExitCode::kUsage, "every shard has weight 0, which leaves the slots no place");
  return weights;
}

void KeepFirstSlots(std::vector<Step>& moves, size_t count) {
  for (Step& move : moves) {
    for (const Slot slot : ToList(move.slots)) {
      if (count == 0) move.slots.Remove(slot);
      count -= std::min<size_t>(count, 1);
    }
  }
  std::erase_if(moves, [](const Step& move) { return move.slots.empty(); });
}

// Loads are never the same twice, so a run that resumes moves no more than the first one meant to.
Outcome<void> BalanceLoad(const Layout& before, const SlotLoads& loads,
                          const RebalanceRequest& request, std::span<const Weight> weights,
                          const EarlierRun& earlier, Plan& plan) {
  const auto load = LoadOf(request.measure);
  plan.steps = earlier.remainders;
  const Layout layout = WithSlotsMoved(before, plan.steps);
  const size_t promised = CountSlots(earlier.done) + CountSlots(earlier.remainders);
  if (earlier.had_finished || (earlier.has_begun && promised >= earlier.total_slots)) return {};
  if (Total(loads, SlotSet::All(), load) == 0) {
    return FailWith(ExitCode::kRefused, "there is nothing to balance by: {}",
                    request.measure == Measure::kMemory ? "the cluster has no keys"
                                                        : "no key was asked for during the sample");
  }
  for (size_t i = 0; i < weights.size(); ++i) {
    auto at_rest = RequireAtRest(layout, weights[i] == 0 ? layout.shards[i].slots : SlotSet());
    if (!at_rest) return at_rest;
  }
  const double threshold = earlier.has_begun ? 0 : request.threshold;
  if (IsBalanced(layout, AmountsOf(layout, loads, load), weights, threshold)) return {};

  std::vector<Step> moves = LoadBalancer(layout, loads, load, weights).Run();
  KeepFirstSlots(moves, earlier.has_begun ? earlier.total_slots - promised : kSlotCount);
  plan.steps.insert(plan.steps.end(), moves.begin(), moves.end());
  const Layout after = WithSlotsMoved(layout, moves);
  if (!IsBalanced(after, AmountsOf(after, loads, load), weights, request.threshold)) {
    const auto heaviest = std::ranges::max_element(loads, {}, load);
    plan.warnings.push_back(fmt::format(
        "the shards stay more than {}% from their parts, since a slot cannot be split: slot {} "
        "alone has {:.1f}% of the whole",
        request.threshold, heaviest - loads.begin(),
        100 * static_cast<double>((*heaviest).*load) /
            static_cast<double>(Total(loads, SlotSet::All(), load))));
  }
  return {};
}

}  // namespace

Result<Weight> ParseWeight(std::string_view text) {
  const std::optional<double> weight = ParseDouble(text);
  if (!weight || (*weight != 0 && *weight < kLightestWeight) || *weight > kHeaviestWeight) {
    return Fail("a weight is 0, or a number from {} to {}, not {}", kLightestWeight,
                kHeaviestWeight, Quoted(text));
  }
  return static_cast<Weight>(std::llround(*weight * kUsualWeight));
}

Result<double> ParseThreshold(std::string_view text) {
  const auto percent = ParseDouble(text.ends_with('%') ? text.substr(0, text.size() - 1) : text);
  if (!percent || *percent < 0 || *percent > 100)
    return Fail("a threshold is a percentage from 0 to 100, not {}", Quoted(text));
  return *percent;
}

uint64_t SlotLoad::* LoadOf(Measure measure) {
  if (measure == Measure::kSlots) return nullptr;
  return measure == Measure::kMemory ? &SlotLoad::bytes : &SlotLoad::requests;
}

Outcome<std::vector<Step>> BalanceSlots(const Layout& layout, std::span<const Weight> weights,
                                        double threshold) {
  const std::vector<uint64_t> holdings = AmountsOf(layout, {}, nullptr);
  if (IsBalanced(layout, holdings, weights, threshold)) return std::vector<Step>();
  const std::vector<size_t> shares = Apportion(kSlotCount, weights, holdings);
  Gains gains(shares.size());
  for (size_t i = 0; i < shares.size(); ++i)
    gains[i] = static_cast<int64_t>(shares[i]) - static_cast<int64_t>(holdings[i]);
  return Deal(layout, gains);
}

Outcome<Plan> PlanRebalance(const Layout& layout, const SlotLoads& loads,
                            const RebalanceRequest& request) {
  if (const auto working = RequireWorkingPrimaries(layout); !working) return working.error();
  if (const auto covered = RequireCoverage(layout); !covered) return covered.error();
  const Outcome<std::vector<Weight>> weights = WeighShards(layout, request);
  if (!weights) return weights.error();

  std::vector<std::string> meaning{std::to_string(static_cast<int>(request.measure))};
  for (size_t i = 0; i < weights->size(); ++i)
    meaning.push_back(fmt::format("{}={}", layout.shards[i].id, (*weights)[i]));
  std::ranges::sort(meaning);
  const std::string fingerprint = Fingerprint("rebalance", Join(meaning, " "));
  const EarlierRun earlier = Recall(layout, fingerprint);
  Plan plan = earlier.Resume(fingerprint);

  if (request.measure == Measure::kSlots) {
    const auto steps = BalanceSlots(layout, *weights, earlier.has_begun ? 0 : request.threshold);
    if (!steps) return steps.error();
    plan.steps = *steps;
  } else if (auto done = BalanceLoad(layout, loads, request, *weights, earlier, plan); !done) {
    return done.error();
  }
  if (!plan.HasWork() && !earlier.has_begun && plan.warnings.empty()) {
    plan.notes.push_back(
        fmt::format("every shard is within {}% of its part (--threshold)", request.threshold));
  }
  WarnOfOutcome(layout, WithSlotsMoved(layout, plan.steps), plan);
  return plan;
}

}  // namespace shoal::ctl
