#include "node/cluster/member.h"

#include "proto/bus.pb.h"

namespace shoal::cluster {

Member::Member(SavedState saved, NodeAddress address, const ClusterSettings& settings,
               Carriers carriers, uint64_t seed)
    : membership_(std::move(saved), std::move(address)),
      gossip_(membership_, settings, *this),
      random_(seed),
      with_{membership_, gossip_, settings, data_, now_, random_, frames_to_itself_},
      strays_(with_, carriers.imports),
      exporter_(with_, lease_, incumbency_, carriers.exports),
      importer_(with_, lease_, carriers.imports, strays_) {}

void Member::Begin(SteadyTime now, DataStanding data) {
  now_ = now;
  data_ = std::move(data);
}

void Member::Conclude() {
  if (!data_.is_in_script) CatchUp();
  Membership::Revision reviewed = 0;
  do {
    for (const std::string& frame : std::exchange(frames_to_itself_, {}))
      OnOwnFrame(membership_.myself(), frame);
    reviewed = membership_.revision();
    lease_.Review();
    incumbency_.Review();
    if (data_.is_in_script) continue;
    candidacy_.Review();
    exporter_.Review();
    importer_.Review();
    strays_.Review();
  } while (!frames_to_itself_.empty() || reviewed != membership_.revision());

  const bool lacks_data = membership_.is_primary() ? !data_.is_ready : !candidacy_.has_copy();
  if (std::exchange(lacks_data_, lacks_data) != lacks_data) gossip_.PingSoon();
}

void Member::Tick() {
  gossip_.Tick(now_);
  detector_.Tick();
  owes_tick_ = true;
  if (!data_.is_in_script) CatchUp();
  if (membership_.is_primary() && with_.roster().has_seat) return;

  reaches_majority_ = with_.IsTrueOfMajority(
      [&](const NodeId& voter) { return gossip_.StatusOf(voter).suspicion != Suspicion::kSilent; });
  if (reaches_majority_) replica_migration_.Tick();
}

void Member::CatchUp() {
  for (const auto& [peer, frame] : std::exchange(put_off_, {})) {
    if (membership_.current().nodes.contains(peer)) OnOwnFrame(peer, frame);
  }
  if (!std::exchange(owes_tick_, false)) return;
  incumbency_.Tick();
  exporter_.Tick();
  importer_.Tick();
  strays_.Tick(importer_.Incoming());
}

void Member::OnOwnFrame(const NodeId& sender, const std::string& frame) {
  wire::BusMessage message;
  SHOAL_CHECK(message.ParseFromString(frame));
  OnMessage(sender, message);
}

void Member::OnStored(bool succeeded) {
  membership_.EndStore(succeeded);
  if (!succeeded) return;
  gossip_.OnStored(now_);
  voter_.OnStored();
  lease_.Outdate();
}

void Member::Reset(const ClusterId& cluster, const NodeId& node, const ShardId& shard) {
  membership_.Reset(cluster, node, shard);
  gossip_.Leave();
}

SteadyTime Member::majority_end() const {
  if (membership_.is_primary() && with_.roster().has_seat)
    return holds_writes() ? SteadyTime::max() : incumbency_.mandate_end();
  return reaches_majority_ ? SteadyTime::max() : SteadyTime::min();
}

void Member::Describe(wire::Heartbeat& heartbeat, const std::optional<NodeId>& asker) {
  heartbeat.set_offset(data_.offset);
  heartbeat.set_lacks_data(lacks_data_);
  heartbeat.set_is_loading(data_.is_loading);
  const Endorsement opinion = asker ? voter_.OpinionOf(*asker) : Endorsement();
  if (opinion != Endorsement()) opinion.Write(*heartbeat.mutable_endorsement());
}

void Member::OnAnswer(const NodeId& peer, const wire::Heartbeat& heartbeat) {
  lease_.OnEndorsement(peer, Endorsement::From(heartbeat.endorsement()));
}

void Member::OnMessage(const NodeId& peer, const wire::BusMessage& message) {
  const bool is_mate = membership_.current().nodes.at(peer).shard == membership_.own_shard();
  if (message.has_endorsement()) {
    lease_.OnEndorsement(peer, Endorsement::From(message.endorsement()));
  } else if (message.has_report()) {
    detector_.OnReport(peer, message.report());
  } else if (const auto failed = NodeId::FromBytes(message.failed())) {
    detector_.OnVerdict(*failed);
  } else if (message.has_vote_request()) {
    voter_.OnRequest(peer, message.vote_request());
  } else if (message.has_vote()) {
    if (!data_.is_in_script) candidacy_.OnVote(peer, message.vote());
    incumbency_.OnVote(peer, message.vote());
  } else if (message.has_bid() && is_mate) {
    candidacy_.OnBid(peer, message.bid());
  } else if (data_.is_in_script) {
    // The others would have the node vouch for its data. Any that is lost is sent again.
    if (put_off_.size() < kMostPutOff) put_off_.emplace_back(peer, message.SerializeAsString());
  } else if (message.has_hand_over() && is_mate) {
    incumbency_.OnHandOver(peer, message.hand_over());
  } else if (message.has_yield()) {
    candidacy_.OnYield(peer, message.yield());
  } else if (message.has_transfer()) {
    importer_.OnTransfer(peer, message.transfer());
  } else if (message.has_receipt()) {
    exporter_.OnReceipt(peer, message.receipt());
  } else if (message.has_inquiry()) {
    strays_.OnInquiry(peer, message.inquiry(), exporter_.Kept());
  } else if (message.has_assurance()) {
    strays_.OnAssurance(peer, message.assurance());
  }
}

void Member::OnSuspicionChanged(const NodeId& peer) {
  detector_.OnSuspicionChanged(peer);
  lease_.Outdate();
}

}  // namespace shoal::cluster
