#include "node/cluster/migration/strays.h"

#include <set>

#include "node/cluster/ledger_codec.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {

void Strays::Tick(const SlotSet& incoming) {
  if (!with_.membership.is_primary() || !with_.data.is_ready) return WithdrawInquiry();
  TidyOpenings();
  const SlotSet strays = carrier_.Occupied(HiddenSlots(with_.membership) - incoming);
  if (strays.empty()) return WithdrawInquiry();
  // The same question keeps its id, or an owner that is far away could never answer in time.
  if (!inquiry_ || !(strays - inquiry_->slots).empty()) inquiry_ = {with_.random.Next(), strays};

  const Topology& topology = with_.topology();
  std::set<ShardId> owners;
  strays.ForEach(
      [&](Slot slot) { owners.insert(topology.slots.At(slot).shard.value_or(ShardId())); });
  wire::BusMessage message;
  message.mutable_inquiry()->set_id(inquiry_->id);
  message.mutable_inquiry()->set_slots(EncodeSlots(strays.Ranges()));
  for (const ShardId& owner : owners) {
    if (const std::optional<NodeId> primary = topology.PrimaryOf(owner))
      with_.Send(*primary, message);
  }
}

void Strays::OnAssurance(const NodeId& owner, const wire::Assurance& assurance) {
  const Topology& topology = with_.topology();
  const ShardId& shard = topology.nodes.at(owner).shard;
  const auto assured = DecodeSlots(assurance.slots());
  if (!inquiry_ || inquiry_->id != assurance.inquiry() || !assured ||
      !with_.membership.is_primary() || Epoch{assurance.term()} < topology.shards.at(shard).term)
    return;
  carrier_.Discard(SlotSet(*assured) & inquiry_->slots & topology.slots.OwnedBy(shard) &
                   HiddenSlots(with_.membership));
}

// An opening ends when its slot has changed hands, and a stranded one also when it has no keys.
void Strays::TidyOpenings() {
  Membership& membership = with_.membership;
  if (membership.ledger().openings.empty()) return;
  const SlotSet occupied =
      carrier_.Occupied(membership.ledger().SlotsOpen(Opening::State::kStranded));
  const auto has_ended = [&](const auto& entry) {
    const auto& [slot, opening] = entry;
    const bool is_own = with_.topology().slots.At(slot).shard == membership.own_shard();
    if (opening.state == Opening::State::kMigrating) return !is_own;
    return is_own || (opening.state == Opening::State::kStranded && !occupied.Contains(slot));
  };
  if (std::ranges::any_of(membership.ledger().openings, has_ended))
    membership.EditLedger([&](Ledger& ledger) { std::erase_if(ledger.openings, has_ended); });
}

SlotSet HiddenSlots(const Membership& membership) {
  const SlotMap& slots = membership.current().slots;
  SlotSet hidden = slots.Owned() - slots.OwnedBy(membership.own_shard());
  for (const auto& [slot, opening] : membership.ledger().openings) {
    if (opening.state != Opening::State::kMigrating) hidden.Remove(slot);
  }
  return hidden;
}

}  // namespace shoal::cluster
