#include "node/cluster/migration/exports.h"

#include <algorithm>

#include "node/cluster/migration/transfer_image.h"
#include "node/engine/engine.h"
#include "node/persistence/aof_format.h"
#include "node/persistence/persistence.h"

namespace shoal::cluster {

Exports::Exports(const NodeParts& node, const ClusterSettings& settings,
                 std::function<void()> review)
    : with_(node), settings_(settings), review_(std::move(review)) {}

std::optional<ExportCarrier::Batch> Exports::ChooseBatch(const Job& job) {
  const SlotSet left = job.Left();
  const auto [total, is_new] = totals_.try_emplace(job.id);
  if (is_new) {
    WeighSlots(with_.loop, with_.clock, with_.keyspace, left,
               [this, id = job.id, left](const auto& weights) {
                 for (const auto& [slot, keys, bytes] : weights)
                   weights_[slot.number()] = {keys, bytes};
                 if (totals_.contains(id)) totals_[id] = AmountIn(left);
                 review_();
               });
  }
  if (!total->second) return std::nullopt;

  const uint64_t limit =
      std::min(kBatchBytes, job.bytes_per_second > 0 ? job.bytes_per_second : kBatchBytes);
  Batch batch;
  left.ForEach([&](Slot slot) {
    if (batch.bytes_left < limit) batch.slots.Add(slot);
    batch.bytes_left += weights_[slot.number()].bytes;
  });
  return batch;
}

void Exports::Begin(const Job& job, const SlotSet& slots, const NodeAddress& target,
                    const std::string& ticket) {
  const uint64_t number = ++stream_count_;
  const net::Origin origin{settings_.source_ip, with_.trust.tls().cluster_context()};
  const auto sender = std::make_shared<TransferSender>(
      TransferSender::Route{{target.ip, target.PortFor(origin.tls != nullptr)},
                            origin,
                            with_.trust.PasswordsFor(ticket),
                            settings_.timeout()},
      job.bytes_per_second, [this, number](const Error& cause) {
        with_.loop.Post([=, this] { GiveUp(number, cause); });
      });
  stream_ = {number, job.id, slots, AmountIn(slots), sender};
  status_ = {};
  stream_->snapshot = with_.persistence.snapshots().Take({
      .format = std::make_unique<TransferImage>(),
      .sink = sender->MakeImageSink(),
      .on_end =
          [this, number, &sender = *sender](const Status& outcome) {
            outcome ? sender.EndImage()
                    : GiveUp(number, Fail("the snapshot has failed: {}", outcome.error().message));
          },
      .on_start =
          [this, &stream = *stream_] {
            stream.has_begun = true;
            with_.keyspace.effects().Subscribe(*this);
          },
      .slots = slots,
      .is_of_migration = true,
  });
}

void Exports::Send(Mark mark) {
  const std::string number = std::to_string(mark.number);
  aof::WriteCommand(changes_, std::array<std::string_view, 4>{
                                  "CLUSTER", "IMPORT", mark.is_last ? "END" : "MARK", number});
  PassChangesOn();
  if (mark.is_last) with_.keyspace.effects().Unsubscribe(*this);
}

std::optional<uint64_t> Exports::sent_bytes() const {
  return stream_ && stream_->has_begun ? std::optional(stream_->sender->sent_bytes())
                                       : std::nullopt;
}

void Exports::End() {
  if (!stream_) return;
  with_.keyspace.effects().Unsubscribe(*this);
  with_.persistence.snapshots().Cancel(stream_->snapshot);
  stream_->sender->Abandon();
  reaper_.Run([sender = std::move(stream_->sender)]() mutable { sender.reset(); });
  stream_.reset();
  changes_.Release();
}

void Exports::Follow(const Ledger& ledger) {
  std::erase_if(totals_, [&](const auto& total) { return ledger.Find(total.first) == nullptr; });
  if (!stream_) return;
  if (const Job* job = ledger.Find(stream_->job)) stream_->sender->set_rate(job->bytes_per_second);
}

Exports::Progress Exports::ProgressOf(const Job& job) const {
  const auto found = totals_.find(job.id);
  const Amount total = found != totals_.end() ? found->second.value_or(Amount()) : Amount();
  const Amount left = AmountIn(job.Left());
  Amount sent{total.keys - std::min(left.keys, total.keys),
              total.bytes - std::min(left.bytes, total.bytes)};
  if (stream_ && stream_->job == job.id && stream_->amount.bytes > 0) {
    const auto [keys, bytes] = stream_->amount;
    const uint64_t on_way = std::min(stream_->sender->sent_bytes(), bytes);
    sent.keys += static_cast<uint64_t>(__uint128_t{keys} * on_way / bytes);
    sent.bytes += on_way;
  }
  return {sent, total};
}

// MULTI and EXEC are left out: nobody can look at the target's copy.
void Exports::OnEffect(DatabaseIndex /*database*/, resp::Arguments command) {
  const Command* known = with_.engine.commands().Resolve(command);
  if (!stream_ || known == nullptr || !known->flags.HasAny(flag::kWrite)) return;
  // Function libraries belong to no slot.
  if (known->categories.HasAny(acl::kScripting)) return;
  if (!known->has_keys()) return GiveUp(stream_->number, Error("the source has been flushed"));

  std::optional<Slot> slot;
  known->ForEachKey(command, [&](size_t position, const KeySpec& /*spec*/) {
    if (!slot) slot = Slot::OfKey(command[position]);
  });
  if (!slot || !stream_->slots.Contains(*slot)) return;
  // By then the rest of this turn's commands have run.
  if (changes_.empty()) with_.loop.Post([this] { PassChangesOn(); });
  aof::WriteCommand(changes_, command);
}

void Exports::PassChangesOn() {
  if (!stream_ || changes_.empty()) return;
  if (const Status added = stream_->sender->AddChanges(changes_.view()); !added)
    GiveUp(stream_->number, added.error());
  changes_.Clear();
}

void Exports::GiveUp(uint64_t number, const Error& cause) {
  if (!stream_ || stream_->number != number || !status_) return;
  status_ = cause;
  with_.loop.Post(review_);
}

Exports::Amount Exports::AmountIn(const SlotSet& slots) const {
  Amount amount;
  slots.ForEach([&](Slot slot) {
    amount.keys += weights_[slot.number()].keys;
    amount.bytes += weights_[slot.number()].bytes;
  });
  return amount;
}

}  // namespace shoal::cluster
