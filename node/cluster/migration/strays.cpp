#include "node/cluster/migration/strays.h"

#include <set>

#include "common/base/text.h"
#include "node/cluster/ledger_codec.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {

Strays::Strays(const Situation& situation, ImportCarrier& carrier)
    : with_(situation), carrier_(carrier), slots_(with_.topology().slots) {}

void Strays::Tick(const SlotSet& incoming) {
  if (!with_.membership.is_primary() || !with_.data.is_ready) return WithdrawInquiry();
  Review();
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

// A slot can also be taken away: by an operator's mistake, by a rival claim, or by Redis's tools,
// which may give it to the importer early and then expect to find the rest of its keys where they
// were.
void Strays::Review() {
  const Membership& membership = with_.membership;
  if (with_.data.is_loading ||
      std::exchange(roster_revision_, membership.roster_revision()) == membership.roster_revision())
    return;
  const SlotMap& slots = with_.topology().slots;
  if (slots == slots_) return;
  const SlotMap before = std::exchange(slots_, slots);
  if (!membership.is_primary()) return;

  const SlotSet released = membership.ledger().PendingIn(before).Owned();
  const ShardId& own = membership.own_shard();
  Strand(before.OwnedBy(own) - slots.OwnedBy(own) - released, "it has not handed them over");
}

void Strays::OnInquiry(const NodeId& asker, const wire::Inquiry& inquiry,
                       const SlotSet& kept) const {
  const auto asked = DecodeSlots(inquiry.slots());
  const SlotSet assured = asked ? kept & SlotSet(*asked) : SlotSet();
  if (assured.empty()) return;
  wire::BusMessage message;
  wire::Assurance& assurance = *message.mutable_assurance();
  assurance.set_inquiry(inquiry.id());
  assurance.set_slots(EncodeSlots(assured.Ranges()));
  assurance.set_term(Number(with_.term()));
  assurance.set_vacant(EncodeSlots((assured - carrier_.Occupied(assured) - arrived_).Ranges()));
  with_.Send(asker, message);
}

void Strays::OnAssurance(const NodeId& owner, const wire::Assurance& assurance) {
  const Topology& topology = with_.topology();
  const ShardId& shard = topology.nodes.at(owner).shard;
  const auto assured = DecodeSlots(assurance.slots());
  const auto vacant = DecodeSlots(assurance.vacant());
  if (!inquiry_ || inquiry_->id != assurance.inquiry() || !assured || !vacant ||
      !with_.membership.is_primary() || Epoch{assurance.term()} < topology.shards.at(shard).term)
    return;
  const SlotSet strays = SlotSet(*assured) & inquiry_->slots & topology.slots.OwnedBy(shard) &
                         HiddenSlots(with_.membership);
  const SlotSet lost =
      strays & SlotSet(*vacant) & with_.membership.ledger().releases.OwnedBy(shard);
  Strand(lost, "their new owner has lost them");
  carrier_.Discard(strays - lost);
}

void Strays::Strand(const SlotSet& slots, std::string_view reason) {
  const SlotSet stranded = carrier_.Occupied(slots);
  if (stranded.empty()) return;
  with_.Note(
      "Keeping the keys of {} that this shard no longer owns, since {}. `clusterctl fix` moves "
      "them to their owner",
      Counted(stranded.size(), "slot"), reason);
  with_.membership.EditLedger([&](Ledger& ledger) {
    stranded.ForEach([&](Slot slot) {
      ledger.openings[slot] = {Opening::State::kStranded,
                               with_.topology().slots.At(slot).shard.value_or(ShardId())};
    });
  });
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
