#include "clusterctl/plans/reshard_plan.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "clusterctl/plans/dealing.h"
#include "clusterctl/plans/earlier_run.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

using ShardIds = std::set<std::string>;

Outcome<SlotSet> ParseRanges(std::string_view text) {
  SlotSet slots;
  for (const std::string_view piece : Split(text, ',')) {
    const size_t dash = piece.find('-');
    const auto first = ParseDigits<uint32_t>(Trim(piece.substr(0, dash)));
    const auto last = dash == std::string_view::npos
                          ? first
                          : ParseDigits<uint32_t>(Trim(piece.substr(dash + 1)));
    const auto range = first && last ? SlotRange::FromNumbers(*first, *last) : std::nullopt;
    if (!range) {
      return FailWith(ExitCode::kUsage,
                      "--slots: {} is not a slot or a rising range of them, from 0 to {}",
                      Quoted(piece), kSlotCount - 1);
    }
    slots.Add(*range);
  }
  return slots;
}

std::string MeaningOf(const ReshardRequest& request, const ShardIds& named, const Shard& target) {
  const auto* count = std::get_if<size_t>(&request.slots);
  return fmt::format("{} from {} to {}",
                     count != nullptr ? std::to_string(*count)
                                      : "slots " + std::get<SlotSet>(request.slots).ToString(),
                     Join(std::vector(named.begin(), named.end()), ","), target.id);
}

Outcome<std::vector<Step>> MoveNamed(const Layout& layout, const SlotSet& slots,
                                     const ShardIds& sources, const Shard& target) {
  if (const SlotSet unowned = slots & layout.Uncovered(); !unowned.empty())
    return RequireCoverage(layout).error();
  const SlotSet wanted = slots & ~target.slots;
  if (const auto at_rest = RequireAtRest(layout, wanted); !at_rest) return at_rest.error();
  std::vector<Step> steps;
  for (const Shard& shard : layout.shards) {
    const SlotSet gift = wanted & shard.slots;
    if (gift.empty()) continue;
    if (!sources.contains(shard.id)) {
      return FailWith(ExitCode::kRefused, "slots {} belong to {}, which --from does not name",
                      ListSlots(gift), shard.primary().name());
    }
    steps.push_back({Action::kMoveSlots, shard.primary(), target.primary(), gift});
  }
  return steps;
}

Outcome<std::vector<Step>> MoveCounted(const Layout& before, size_t count, const ShardIds& sources,
                                       const Shard& target, const EarlierRun& earlier) {
  std::vector<Step> steps = earlier.remainders;
  std::vector<Step> promised = earlier.done;
  promised.insert(promised.end(), steps.begin(), steps.end());
  if (CountSlots(promised) >= count) return steps;

  // The shares are of what the sources had before the earlier run.
  const Layout layout = WithSlotsMoved(before, steps);
  const SlotSet at_rest = ~(layout.Moving() | layout.Open());
  std::vector<size_t> given(layout.shards.size());
  for (const Step& move : promised)
    given[layout.ShardOf(move.node.id) - layout.shards.data()] += move.slots.size();
  std::vector<uint64_t> had;
  for (const Shard& shard : layout.shards)
    had.push_back(sources.contains(shard.id) ? (shard.slots & at_rest).size() + given[had.size()]
                                             : 0);
  if (const size_t most = std::accumulate(had.begin(), had.end(), size_t{0}); most < count) {
    return FailWith(ExitCode::kRefused, "--slots asks for {}, and the sources have {}{}", count,
                    most, at_rest == SlotSet::All() ? "" : " that are neither moving nor open");
  }

  const std::vector<size_t> shares = Apportion(count, had, given);
  Gains gains(layout.shards.size());
  size_t missing = count - CountSlots(promised);
  for (size_t i = 0; i < gains.size(); ++i) {
    const size_t gift = std::min(missing, shares[i] - std::min(shares[i], given[i]));
    missing -= gift;
    gains[i] -= static_cast<int64_t>(gift);
    gains[&target - before.shards.data()] += static_cast<int64_t>(gift);
  }
  const Outcome<std::vector<Step>> dealt = Deal(layout, gains);
  if (!dealt) return dealt.error();
  steps.insert(steps.end(), dealt->begin(), dealt->end());
  return steps;
}

}  // namespace

Outcome<SlotChoice> ParseSlotChoice(std::string_view text) {
  if (text.find_first_of(",-", 1) != std::string_view::npos) {
    const Outcome<SlotSet> slots = ParseRanges(text);
    if (!slots) return slots.error();
    return *slots;
  }
  const auto count = ParseDigits<size_t>(text);
  if (count && *count >= 1 && *count <= kSlotCount) return *count;
  return FailWith(ExitCode::kUsage,
                  "--slots takes a count from 1 to {}, or ranges such as 0-99,105, not {}",
                  kSlotCount, Quoted(text));
}

Outcome<Plan> PlanReshard(const Layout& layout, const ReshardRequest& request) {
  const Shard& target = *layout.ShardOf(request.target_id);
  if (const auto working = RequireWorkingPrimaries(layout); !working) return working.error();
  if (const auto working = RequireWorking(target); !working) return working.error();
  ShardIds sources;
  for (const std::string& id : request.source_ids) sources.insert(layout.ShardOf(id)->id);
  if (sources.contains(target.id)) {
    return FailWith(ExitCode::kUsage, "--from and --to both name the shard of {}",
                    target.primary().name());
  }
  const std::string fingerprint = Fingerprint("reshard", MeaningOf(request, sources, target));
  for (const Shard& shard : layout.shards) {
    if (request.source_ids.empty() && &shard != &target) sources.insert(shard.id);
  }

  const EarlierRun earlier = Recall(layout, fingerprint);
  Plan plan = earlier.Resume(fingerprint);
  const auto* count = std::get_if<size_t>(&request.slots);
  if (count != nullptr && earlier.had_finished) {
    plan.notes = {"an earlier run of this command has moved the slots"};
    return plan;
  }
  const Outcome<std::vector<Step>> steps =
      count != nullptr ? MoveCounted(layout, *count, sources, target, earlier)
                       : MoveNamed(layout, std::get<SlotSet>(request.slots), sources, target);
  if (!steps) return steps.error();
  plan.steps = *steps;
  // Slots that somebody else is bringing are not there until that is done.
  for (const admin::Migration& job : layout.jobs) {
    if (count == nullptr && IsRunning(job) && !IsLabelled(job, fingerprint) &&
        !(ToSlotSet(job.slots()) & std::get<SlotSet>(request.slots)).empty())
      plan.awaited.push_back(job);
  }
  WarnOfOutcome(layout, WithSlotsMoved(layout, plan.steps), plan);
  return plan;
}

}  // namespace shoal::ctl
