#include "node/cluster/migration/importer.h"

#include <algorithm>
#include <ranges>
#include <vector>

#include "node/cluster/ledger_codec.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

// With a validity factor of 0 a replica can always stand, but cannot always be waited for.
constexpr int64_t kUsualValidityFactor = 10;

}  // namespace

void Importer::Tick() {
  const std::vector<NodeId>& mates = with_.roster().mates;
  std::erase_if(replicas_seen_at_, [&](const auto& replica) {
    return !with_.membership.is_primary() || !std::ranges::binary_search(mates, replica.first);
  });
  if (!with_.membership.is_primary()) return;
  for (const NodeId& mate : mates) {
    SteadyTime& seen_at = replicas_seen_at_.try_emplace(mate, with_.now).first->second;
    if (carrier_.OffsetOf(mate) && !with_.Suspects(mate)) seen_at = with_.now;
  }
}

void Importer::Review() {
  std::vector<TransferId> over;
  for (auto& [id, import] : imports_) {
    if (!Advance(id, import)) over.push_back(id);
  }
  for (const TransferId id : over) End(id);
}

void Importer::OnTransfer(const NodeId& source, const wire::Transfer& transfer) {
  const TransferId id{transfer.id()};
  const auto found = imports_.find(id);
  if (found == imports_.end()) {
    if (transfer.stage() == wire::Transfer::OFFERED) OnOffer(source, transfer);
    if (transfer.stage() == wire::Transfer::UNDER_WAY)
      Refuse(source, id, {"it has given the transfer up"});
    return;
  }
  Import& import = found->second;
  if (import.source != source) return;
  if (transfer.stage() == wire::Transfer::CALLED_OFF) return End(id, true);
  if (transfer.stage() != wire::Transfer::HANDED_OVER) {
    import.heard_at = with_.now;
    return Report(id, import);
  }
  if (!import.confirmed.is_last || transfer.version() > kCounterLimit) return;
  with_.membership.Assign(import.slots, {Epoch{transfer.version()}, with_.membership.own_shard()});
  End(id);
}

SlotSet Importer::Incoming() const {
  SlotSet slots;
  for (const auto& [id, import] : imports_) slots = slots | import.slots;
  return slots;
}

// An offer may be an old one that was held up, so it proves nothing about the keys that are here.
void Importer::OnOffer(const NodeId& source, const wire::Transfer& offer) {
  const TransferId id{offer.id()};
  const auto ranges = DecodeSlots(offer.slots());
  if (!ranges || ranges->empty()) return;
  Import import{
      .source = source, .slots = SlotSet(*ranges), .bytes = offer.bytes(), .heard_at = with_.now};
  if (const std::optional<Setback> objection = FindObjection(source, import.slots))
    return Refuse(source, id, *objection);

  // A source has one transfer at a time.
  std::vector<TransferId> outdated;
  for (const auto& [other_id, other] : imports_) {
    if (other.source == source || !(other.slots & import.slots).empty())
      outdated.push_back(other_id);
  }
  for (const TransferId other : outdated) End(other);
  if (!carrier_.Occupied(import.slots).empty()) {
    import.waits_for = "what it has left of these slots to be freed";
  } else if (const std::optional<NodeId> absentee = FindLaggard(0)) {
    import.waits_for = DescribeWaitFor(*absentee);
  }
  if (!import.waits_for.empty()) return Report(id, import);

  uint64_t expected = import.bytes;
  for (const auto& [other_id, other] : imports_) expected += other.bytes;
  if (const Status room = carrier_.CheckRoom(std::max(expected, import.bytes)); !room) {
    // What others have brought so far counts twice, so only a refusal without them is final.
    return Refuse(source, id, {room.error().message, imports_.empty()});
  }
  strays_.WithdrawInquiry();
  import.ticket = carrier_.Begin(id);
  Report(id, imports_[id] = std::move(import));
}

std::optional<Setback> Importer::FindObjection(const NodeId& source, const SlotSet& slots) const {
  if (!with_.membership.is_primary() || !with_.data.is_ready || !lease_.holds())
    return Setback{"it is not serving"};
  if (!IsOwner(source, slots)) {
    with_.gossip.CompareWith(source);
    return Setback{"it knows of another owner of the slots"};
  }
  for (const auto& [slot, opening] : with_.membership.ledger().openings) {
    if (slots.Contains(slot))
      return Setback{fmt::format("CLUSTER SETSLOT has opened slot {} there", slot.number()), true};
  }
  return std::nullopt;
}

bool Importer::IsOwner(const NodeId& node, const SlotSet& slots) const {
  const Topology& topology = with_.topology();
  return topology.IsPrimary(node) &&
         (slots - topology.slots.OwnedBy(topology.nodes.at(node).shard)).empty();
}

bool Importer::Advance(TransferId id, Import& import) {
  const Membership::Revision revision = with_.membership.revision();
  if (std::exchange(import.checked_at, revision) != revision &&
      !IsOwner(import.source, import.slots))
    return false;
  if (!with_.membership.is_primary() || with_.Suspects(import.source) ||
      with_.now - import.heard_at > with_.settings.timeout())
    return false;
  if (import.confirmed.is_last) return true;

  const ImportCarrier::Standing standing = carrier_.StandingOf(id);
  if (standing.setback) {
    Refuse(import.source, id, *standing.setback);
    return false;
  }
  if (standing.mark.number <= import.confirmed.number) return true;
  if (const std::optional<NodeId> laggard = FindLaggard(standing.offset)) {
    import.waits_for = DescribeWaitFor(*laggard);
    import.replicated = carrier_.OffsetOf(*laggard).value_or(0);
    return true;
  }
  import.waits_for.clear();
  import.confirmed = standing.mark;
  if (import.confirmed.is_last) {
    promised_ = promised_ | import.slots;
    strays_.NoteArrival(import.slots);
  }
  Report(id, import);
  return true;
}

// One that has restarted or is dead will not stand before it has synced, nor will one whose link
// has been down for too long.
std::optional<NodeId> Importer::FindLaggard(int64_t offset) const {
  const int64_t factor = with_.settings.validity_factor;
  for (const NodeId& mate : with_.roster().mates) {
    const std::optional<int64_t> reached = carrier_.OffsetOf(mate);
    if (reached >= offset) continue;
    const PeerStatus& status = with_.gossip.StatusOf(mate);
    if (!reached && (status.refuses || (status.linked && status.lacks_data))) continue;
    const auto seen = replicas_seen_at_.find(mate);
    if (seen == replicas_seen_at_.end() || (with_.now - seen->second) / with_.settings.timeout() <=
                                               (factor != 0 ? factor : kUsualValidityFactor))
      return mate;
  }
  return std::nullopt;
}

// One that is merely behind is no news.
std::string Importer::DescribeWaitFor(const NodeId& laggard) const {
  const bool is_away = carrier_.OffsetOf(laggard).value_or(-1) < 0 || with_.Suspects(laggard);
  return is_away ? "its replica " + with_.NameOf(laggard) : "";
}

void Importer::End(TransferId id, bool is_called_off) {
  const auto ended = imports_.extract(id);
  const Import& import = ended.mapped();
  carrier_.End(id);
  promised_ = promised_ - import.slots;
  if (with_.membership.is_primary() && (is_called_off || !import.confirmed.is_last))
    carrier_.Discard(import.slots);
}

void Importer::Report(TransferId id, const Import& import) const {
  wire::BusMessage message;
  wire::Receipt& receipt = *message.mutable_receipt();
  receipt.set_id(static_cast<uint64_t>(id));
  receipt.set_ticket(import.ticket);
  receipt.set_mark(import.confirmed.number);
  receipt.set_waits_for(import.waits_for);
  receipt.set_replicated(import.replicated);
  with_.Send(import.source, message);
}

void Importer::Refuse(const NodeId& source, TransferId id, const Setback& setback) const {
  wire::BusMessage message;
  wire::Receipt& receipt = *message.mutable_receipt();
  receipt.set_id(static_cast<uint64_t>(id));
  receipt.set_refusal(setback.cause);
  receipt.set_is_for_good(setback.is_for_good);
  with_.Send(source, message);
}

}  // namespace shoal::cluster
