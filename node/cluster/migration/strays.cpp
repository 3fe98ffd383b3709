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

// Redis's tools may give an open slot to the importer before all its keys have moved, and then
// expect to find the rest where they were.
void Strays::Review() {
  Membership& membership = with_.membership;
  if (std::exchange(reviewed_revision_, membership.revision()) == membership.revision()) return;
  const auto owner_of = [&](Slot slot) { return with_.topology().slots.At(slot).shard; };
  SlotSet lost;
  for (const Slot slot : std::exchange(contested_, {})) {
    if (owner_of(slot) != membership.own_shard()) lost.Add(slot);
  }
  if (!membership.is_primary()) return;

  if (const SlotSet stranded = carrier_.Occupied(lost); !stranded.empty()) {
    membership.EditLedger([&](Ledger& ledger) {
      stranded.ForEach([&](Slot slot) {
        ledger.openings[slot] = {Opening::State::kStranded, owner_of(slot).value_or(ShardId())};
      });
    });
  }
  for (const auto& [id, shard] : with_.topology().shards) {
    for (const auto& [slot, opening] : shard.ledger.openings) {
      if (owner_of(slot) == membership.own_shard() &&
          membership.ledger().releases.At(slot) <= with_.topology().slots.At(slot))
        contested_.push_back(slot);
    }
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

// An import ends when the slot is the shard's. Any other opening ends when the slot is neither that
// nor has keys here.
void Strays::TidyOpenings() {
  Membership& membership = with_.membership;
  if (membership.ledger().openings.empty()) return;
  const SlotSet occupied = carrier_.Occupied(SlotSet::All());
  const auto has_ended = [&](const auto& entry) {
    const auto& [slot, opening] = entry;
    if (with_.topology().slots.At(slot).shard == membership.own_shard())
      return opening.state != Opening::State::kMigrating;
    return opening.state != Opening::State::kImporting && !occupied.Contains(slot);
  };
  if (std::ranges::any_of(membership.ledger().openings, has_ended))
    membership.EditLedger([&](Ledger& ledger) { std::erase_if(ledger.openings, has_ended); });
}

SlotSet HiddenSlots(const Membership& membership) {
  const SlotMap& slots = membership.current().slots;
  SlotSet hidden = slots.Owned() - slots.OwnedBy(membership.own_shard());
  for (const auto& [slot, opening] : membership.ledger().openings) hidden.Remove(slot);
  return hidden;
}

}  // namespace shoal::cluster
