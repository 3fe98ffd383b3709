#include "clusterctl/plans/earlier_run.h"

#include <algorithm>

#include "common/base/numbers.h"
#include "common/base/secrets.h"

namespace shoal::ctl {
namespace {

constexpr size_t kFingerprintBytes = 6;
constexpr std::string_view kTotalMark = " of ";
constexpr std::string_view kFirstMark = ", first";

size_t TotalOf(const admin::Migration& job, std::string_view fingerprint) {
  const std::string_view rest =
      std::string_view(job.label()).substr(fingerprint.size() + kTotalMark.size());
  return ParseDigits<size_t>(rest.substr(0, rest.find(','))).value_or(0);
}

}  // namespace

std::string Fingerprint(std::string_view verb, std::string_view meaning) {
  return fmt::format("{} {}", verb, ToHex(Sha1(meaning).substr(0, kFingerprintBytes)));
}

std::string MakeLabel(std::string_view fingerprint, size_t total_slots, bool is_first) {
  return fmt::format("{}{}{}{}", fingerprint, kTotalMark, total_slots, is_first ? kFirstMark : "");
}

bool IsLabelled(const admin::Migration& job, std::string_view fingerprint) {
  return !fingerprint.empty() &&
         job.label().starts_with(fmt::format("{}{}", fingerprint, kTotalMark));
}

bool IsFirstOfRun(const admin::Migration& job) { return job.label().ends_with(kFirstMark); }

Plan EarlierRun::Resume(std::string fingerprint) const {
  Plan plan{.awaited = running, .fingerprint = std::move(fingerprint)};
  if (has_begun) {
    plan.notes.push_back(fmt::format("an earlier run of this command has moved{} {}",
                                     running.empty() ? "" : ", or is moving,",
                                     Counted(CountSlots(done), "slot")));
  }
  return plan;
}

EarlierRun Recall(const Layout& layout, std::string_view fingerprint) {
  EarlierRun run;
  bool has_first = false;
  SlotSet counted;
  SlotSet taken = layout.Moving() | layout.Open();
  for (const admin::Migration& job : layout.jobs) {
    if (!IsLabelled(job, fingerprint)) continue;
    run.has_begun = true;
    run.total_slots = std::max(run.total_slots, TotalOf(job, fingerprint));
    has_first |= IsFirstOfRun(job);
    if (IsRunning(job)) run.running.push_back(job);
    const Shard* source = layout.FindShard(job.source_shard_id());
    const Shard* target = layout.FindShard(job.target_shard_id());
    if (source == nullptr || target == nullptr) continue;

    const SlotSet done =
        ToSlotSet(IsRunning(job) ? job.slots() : job.moved()) & target->slots & ~counted;
    const SlotSet left = ToSlotSet(job.slots()) & ~ToSlotSet(job.moved()) & source->slots & ~taken;
    counted = counted | done;
    taken = taken | left;
    if (!done.empty())
      run.done.push_back({Action::kMoveSlots, source->primary(), target->primary(), done});
    if (!left.empty())
      run.remainders.push_back({Action::kMoveSlots, source->primary(), target->primary(), left});
  }
  run.had_finished = run.has_begun && !has_first && run.running.empty() && run.remainders.empty();
  return run;
}

size_t CountSlots(std::span<const Step> moves) {
  size_t count = 0;
  for (const Step& move : moves) count += move.slots.size();
  return count;
}

}  // namespace shoal::ctl
