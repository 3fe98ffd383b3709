#include "node/cluster/migration/exporter.h"

#include <algorithm>

#include "common/base/text.h"
#include "node/cluster/ledger_codec.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

// A mark that takes no longer shows that the target has caught up.
constexpr Milliseconds kQuickRound{20};
// After so many that have not, waiting will not help.
constexpr uint32_t kMostRounds = 6;
constexpr Milliseconds kLongestRetryPause{2000};

// For how long a job is tried again without getting anywhere. It outlasts a failover or a restart.
Milliseconds JobPatience(const ClusterSettings& settings) {
  return std::max<Milliseconds>(Seconds(60), 10 * settings.timeout());
}

std::string Shown(std::string_view text) { return Printable(text.substr(0, Job::kLongestFailure)); }

}  // namespace

void Exporter::Tick() {
  if (transfer_) Remind(*transfer_);
  if (transfer_ && transfer_->stage < Transfer::Stage::kPaused) WatchProgress(*transfer_);
  std::erase_if(retries_, [&](const auto& entry) {
    const Job* job = with_.membership.ledger().Find(entry.first);
    return job == nullptr || !job->is_running() || !with_.membership.is_primary();
  });
}

void Exporter::Review() {
  FindPending();
  if (transfer_ && transfer_->stage != Transfer::Stage::kReleased) {
    if (const Status going = CheckOn(*transfer_); !going) {
      const JobId job = transfer_->job;
      CallOff();
      SetBack(job, {going.error().message});
    }
  }
  if (has_pending_ && has_mandate() && lease_.IsLedgerEndorsed()) HandOver();
  if (transfer_ && transfer_->stage == Transfer::Stage::kReleased && !has_pending_)
    transfer_.reset();
  if (!transfer_ && !has_pending_ && with_.membership.is_primary() && is_serving()) BeginNext();
}

void Exporter::OnReceipt(const NodeId& sender, const wire::Receipt& receipt) {
  using enum Transfer::Stage;
  if (!transfer_ || transfer_->target != sender || transfer_->id != TransferId{receipt.id()} ||
      transfer_->stage == kReleased || !CheckOn(*transfer_))
    return;
  Transfer& transfer = *transfer_;
  transfer.heard_at = with_.now;
  transfer.waits_for = Shown(receipt.waits_for());
  if (std::exchange(transfer.replicated, receipt.replicated()) < receipt.replicated())
    transfer.advanced_at = with_.now;

  if (!receipt.refusal().empty()) {
    const JobId job = transfer.job;
    CallOff();
    SetBack(job, {fmt::format("{} refuses: {}", with_.NameOf(sender), Shown(receipt.refusal())),
                  receipt.is_for_good()});
  } else if (transfer.stage == kOffered) {
    if (receipt.ticket().empty()) return;
    const NodeAddress& address = with_.topology().nodes.at(sender).address;
    carrier_.Begin(*with_.membership.ledger().Find(transfer.job), transfer.batch.slots, address,
                   receipt.ticket());
    SendMark(transfer, false);
  } else if (receipt.mark() == transfer.mark) {
    if (transfer.stage == kPaused) return Release(transfer);
    SendMark(transfer,
             with_.now - transfer.marked_at <= kQuickRound || transfer.mark >= kMostRounds);
  }
}

// Only while its lease holds can a primary be sure that no release that it does not know of stands.
SlotSet Exporter::Kept() const {
  if (!with_.membership.is_primary() || !is_serving()) return {};
  const SlotMap& slots = with_.topology().slots;
  const SlotSet kept = slots.OwnedBy(with_.membership.own_shard()) -
                       with_.membership.ledger().PendingIn(slots).Owned();
  return transfer_ && transfer_->stage != Transfer::Stage::kOffered ? kept - transfer_->batch.slots
                                                                    : kept;
}

const SlotSet* Exporter::paused() const {
  return transfer_ && transfer_->stage >= Transfer::Stage::kPaused ? &transfer_->batch.slots
                                                                   : nullptr;
}

std::string Exporter::TroubleOf(JobId job) const {
  const bool has_turn = transfer_ && transfer_->job == job;
  if (has_turn && !transfer_->waits_for.empty())
    return "the target waits for " + transfer_->waits_for;
  if (const auto retries = retries_.find(job); retries != retries_.end())
    return retries->second.cause;
  return is_serving() ? "" : "the source is not serving";
}

void Exporter::FindPending() {
  const Membership& membership = with_.membership;
  if (std::exchange(reviewed_revision_, membership.revision()) == membership.revision()) return;
  const bool may_have = membership.is_primary() && membership.ledger().revision > 0;
  if (!may_have && !has_pending_) return;
  pending_ = may_have ? membership.ledger().PendingIn(with_.topology().slots).Owned() : SlotSet();
  has_pending_ = !pending_.empty();
  const bool is_own = transfer_ && transfer_->term == with_.term();
  withheld_ = is_own ? pending_ - transfer_->batch.slots : pending_;
}

void Exporter::HandOver() {
  Membership& membership = with_.membership;
  const SlotMap pending = membership.ledger().PendingIn(with_.topology().slots);
  const SlotClaim claim = pending.At(pending_.First().value_or(Slot()));
  SlotSet slots;
  for (const SlotMap::Run& run : pending.runs()) {
    if (run.claim == claim) slots.Add(run.range);
  }

  if (!with_.topology().MembersOf(claim.shard.value_or(ShardId())).empty()) {
    membership.Assign(slots, claim);
    if (transfer_) {
      wire::BusMessage message;
      message.mutable_transfer()->set_id(static_cast<uint64_t>(transfer_->id));
      message.mutable_transfer()->set_stage(wire::Transfer::HANDED_OVER);
      message.mutable_transfer()->set_version(Number(claim.version));
      with_.Send(transfer_->target, message);
    }
  } else {
    // Heartbeats will have told of any node of that shard by then.
    if (!heirless_since_) heirless_since_ = with_.now;
    if (with_.now - *heirless_since_ <= with_.settings.timeout()) return;
    with_.Note("Keeping slots {}: the shard that they were released to has been removed",
               slots.ToString());
    membership.Assign(slots, {Next(with_.topology().HighestEpoch()), membership.own_shard()});
    membership.EditLedger([&](Ledger& ledger) {
      for (Job& job : ledger.jobs) {
        if (job.target != claim.shard || (SlotSet(job.released) & slots).empty()) continue;
        job.released = (SlotSet(job.released) - slots).Ranges();
        if (job.state != Job::State::kDone) continue;
        job.state = Job::State::kFailed;
        job.failure = "the target shard has been removed";
      }
    });
  }
  heirless_since_.reset();
  FindPending();
}

// Jobs take turns, so that one which is slow or in trouble does not hold up the others.
void Exporter::BeginNext() {
  const std::vector<Job>& jobs = with_.membership.ledger().jobs;
  const size_t last = std::ranges::find(jobs, last_job_, &Job::id) - jobs.begin();
  for (size_t step = 1; step <= jobs.size(); ++step) {
    const Job& job = jobs[((last < jobs.size() ? last : jobs.size() - 1) + step) % jobs.size()];
    const auto retries = retries_.find(job.id);
    if (job.is_running() && (retries == retries_.end() || with_.now >= retries->second.next))
      return Begin(job);
  }
}

void Exporter::Begin(const Job& job) {
  const Topology& topology = with_.topology();
  if (topology.MembersOf(job.target).empty())
    return SetBack(job.id, {"the target shard has been removed", true});
  const SlotSet lost = job.Left() - topology.slots.OwnedBy(with_.membership.own_shard());
  if (const std::optional<Slot> slot = lost.First())
    return SetBack(job.id,
                   {fmt::format("slot {} is no longer the source's", slot->number()), true});
  const std::optional<NodeId> target = topology.PrimaryOf(job.target);
  if (!target) return SetBack(job.id, {"the target shard has no primary"});
  if (!with_.gossip.StatusOf(*target).linked || with_.Suspects(*target))
    return SetBack(job.id, {fmt::format("there is no link to {}", with_.NameOf(*target))});

  const std::optional<ExportCarrier::Batch> batch = carrier_.ChooseBatch(job);
  if (!batch) return;
  last_job_ = job.id;
  transfer_ = {
      TransferId{with_.random.Next()}, job.id, with_.term(), *target, *batch, with_.now, with_.now};
  Remind(*transfer_);
}

Status Exporter::CheckOn(const Transfer& transfer) const {
  const Membership& membership = with_.membership;
  const Job* job = membership.ledger().Find(transfer.job);
  if (job == nullptr || !job->is_running()) return Error("the job has ended");
  if (!membership.is_primary() || with_.term() != transfer.term || !is_serving())
    return Error("the source has stopped serving");

  const Topology& topology = with_.topology();
  if (!topology.shards.contains(job->target) || topology.PrimaryOf(job->target) != transfer.target)
    return Error("the target shard has another primary");
  if (with_.Suspects(transfer.target) || with_.now - transfer.heard_at > with_.settings.timeout())
    return Fail("{} does not answer", with_.NameOf(transfer.target));
  if (transfer.stage == Transfer::Stage::kPaused &&
      with_.now - transfer.marked_at > kLongestPause) {
    return Fail("the target has not confirmed the last writes within {} s{}", kLongestPause.count(),
                transfer.waits_for.empty() ? "" : "; it waits for " + transfer.waits_for);
  }
  return transfer.stage == Transfer::Stage::kOffered ? Status() : carrier_.status();
}

void Exporter::WatchProgress(Transfer& transfer) {
  // While its snapshot has to queue, no other job could get on either.
  const std::optional<uint64_t> sent =
      transfer.stage == Transfer::Stage::kOffered ? 0 : carrier_.sent_bytes();
  if (!sent || std::exchange(transfer.sent_bytes, *sent) != *sent) transfer.advanced_at = with_.now;
  if (with_.now - transfer.advanced_at <= kLongestStall) return;

  const JobId job = transfer.job;
  const std::string waits_for = transfer.waits_for;
  CallOff();
  if (waits_for.empty())
    return SetBack(job,
                   {fmt::format("the target has got nowhere for {} s", kLongestStall.count())});
  // Such a wait has an end of its own.
  if (const auto retries = retries_.find(job); retries != retries_.end())
    retries->second.since = with_.now;
  SetBack(job, {"the target waits for " + waits_for});
}

void Exporter::SendMark(Transfer& transfer, bool is_last) {
  transfer.stage = is_last ? Transfer::Stage::kPaused : Transfer::Stage::kStreaming;
  transfer.marked_at = transfer.advanced_at = with_.now;
  carrier_.Send({++transfer.mark, is_last});
}

void Exporter::Release(Transfer& transfer) {
  Membership& membership = with_.membership;
  const SlotSet& slots = transfer.batch.slots;
  if (!(slots - with_.topology().slots.OwnedBy(membership.own_shard())).empty()) return CallOff();

  carrier_.End();
  transfer.stage = Transfer::Stage::kReleased;
  retries_.erase(transfer.job);
  membership.EditLedger([&](Ledger& ledger) {
    Job& job = ledger.At(transfer.job);
    ledger.releases.Assign(slots, with_.topology().ClaimFor(slots, job.target));
    job.released = (SlotSet(job.released) | slots).Ranges();
    if (!job.Left().empty()) return;
    with_.Note("Migration {} has released the last of its {}", static_cast<uint64_t>(job.id),
               Counted(SlotSet(job.slots).size(), "slot"));
    ledger.End(job.id, Job::State::kDone);
  });
}

void Exporter::CallOff() {
  const std::optional<Transfer> transfer = std::exchange(transfer_, std::nullopt);
  if (!transfer) return;
  if (transfer->stage != Transfer::Stage::kOffered) carrier_.End();
  wire::BusMessage message;
  message.mutable_transfer()->set_id(static_cast<uint64_t>(transfer->id));
  message.mutable_transfer()->set_stage(wire::Transfer::CALLED_OFF);
  with_.Send(transfer->target, message);
}

void Exporter::SetBack(JobId id, const Setback& setback) {
  const Job* job = with_.membership.ledger().Find(id);
  if (job == nullptr || !job->is_running() || !with_.membership.is_primary()) return;

  Retries& retries = retries_.try_emplace(id, Retries{.since = with_.now}).first->second;
  retries.pause = std::clamp(2 * retries.pause, Gossip::kTickPeriod, kLongestRetryPause);
  retries.next = with_.now + retries.pause;
  if (setback.is_for_good || with_.now - retries.since > JobPatience(with_.settings)) {
    with_.Note("Migration {} has failed: {}", static_cast<uint64_t>(id), setback.cause);
    with_.membership.EditLedger(
        [&](Ledger& ledger) { ledger.End(id, Job::State::kFailed, setback.cause); });
  } else if (std::exchange(retries.cause, setback.cause) != setback.cause) {
    with_.Note("Migration {} will be tried again: {}", static_cast<uint64_t>(id), setback.cause);
  }
}

void Exporter::Remind(const Transfer& transfer) const {
  wire::BusMessage message;
  wire::Transfer& reminder = *message.mutable_transfer();
  reminder.set_id(static_cast<uint64_t>(transfer.id));
  if (transfer.stage == Transfer::Stage::kOffered) {
    reminder.set_slots(EncodeSlots(transfer.batch.slots.Ranges()));
    reminder.set_bytes(transfer.batch.bytes_left);
  } else {
    reminder.set_stage(wire::Transfer::UNDER_WAY);
  }
  with_.Send(transfer.target, message);
}

}  // namespace shoal::cluster
