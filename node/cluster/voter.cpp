#include "node/cluster/voter.h"

#include "proto/bus.pb.h"

namespace shoal::cluster {

Endorsement Endorsement::From(const wire::Endorsement& message) {
  return {message.has_term() ? std::optional(Epoch{message.term()}) : std::nullopt,
          Epoch{std::min(message.rival_term(), kCounterLimit)}, message.ledger_revision()};
}

void Endorsement::Write(wire::Endorsement& message) const {
  if (term) message.set_term(Number(*term));
  message.set_rival_term(Number(rival_term));
  message.set_ledger_revision(ledger_revision);
}

void Voter::OnRequest(const NodeId& candidate, const wire::VoteRequest& request) {
  const ShardId& shard = with_.topology().nodes.at(candidate).shard;
  if (ShardId::FromBytes(request.shard()) != shard ||
      Epoch{request.present_term()} != with_.topology().shards.at(shard).term)
    return with_.gossip.CompareWith(candidate);
  if (request.term() <= request.present_term() || request.term() > kCounterLimit ||
      !HasGround(candidate, shard, request))
    return;

  const Ballot ballot{Epoch{request.term()}, candidate};
  const Ballots& votes = with_.membership.votes();
  if (const auto last = votes.find(shard);
      last != votes.end() && last->second != ballot && last->second.term >= ballot.term) {
    wire::BusMessage message;
    message.mutable_vote()->set_term(request.term());
    message.mutable_vote()->set_rival_term(Number(last->second.term));
    return with_.Send(candidate, message);
  }
  with_.membership.Vote(shard, ballot);
  unsent_votes_[shard] = with_.membership.revision();
  SendStoredVotes();
}

void Voter::OnStored() {
  SendStoredVotes();
  const std::map<ShardId, ShardRecord>& shards = with_.membership.stored().shards;
  if (told_.size() > shards.size()) told_.clear();
  for (const auto& [shard, record] : shards) {
    const std::pair opinion(record.primary, OpinionOf(record.primary));
    if (std::exchange(told_[shard], opinion) == opinion) continue;
    wire::BusMessage message;
    opinion.second.Write(*message.mutable_endorsement());
    with_.gossip.SendTo(record.primary, message);
  }
}

Endorsement Voter::OpinionOf(const NodeId& node) const {
  const auto found = with_.topology().nodes.find(node);
  if (found == with_.topology().nodes.end()) return {};
  const ShardId& shard = found->second.shard;
  const ShardRecord& record = with_.topology().shards.at(shard);
  if (record.primary != node) return {};

  const Ballots& votes = with_.membership.votes();
  if (const auto vote = votes.find(shard); vote != votes.end() && vote->second.term > record.term)
    return {.rival_term = vote->second.term};
  const std::map<ShardId, ShardRecord>& stored = with_.membership.stored().shards;
  const auto kept = stored.find(shard);
  if (kept == stored.end() || kept->second.term != record.term || kept->second.primary != node)
    return {};
  return {.term = record.term, .ledger_revision = kept->second.ledger.revision};
}

bool Voter::HasGround(const NodeId& candidate, const ShardId& shard,
                      const wire::VoteRequest& request) const {
  const std::optional<NodeId> primary = with_.topology().PrimaryOf(shard);
  switch (request.ground()) {
    case wire::VoteRequest::PRIMARY_FAILED:
      return !primary || with_.Suspects(*primary);
    case wire::VoteRequest::INCUMBENT:
      return primary == candidate;
    case wire::VoteRequest::PRIMARY_YIELDED:
    case wire::VoteRequest::FORCED:
      return true;
    default:
      return false;
  }
}

void Voter::SendStoredVotes() {
  std::erase_if(unsent_votes_, [&](const auto& unsent) {
    if (unsent.second > with_.membership.stored_revision()) return false;
    const Ballots& votes = with_.membership.votes();
    if (const auto vote = votes.find(unsent.first); vote != votes.end()) {
      SendLedger(vote->second.candidate, unsent.first);
      wire::BusMessage message;
      message.mutable_vote()->set_term(Number(vote->second.term));
      message.mutable_vote()->set_is_granted(true);
      with_.Send(vote->second.candidate, message);
    }
    return true;
  });
}

// Just ahead of a vote, on the same link. So a winner knows of each release that a majority has
// stored, and a voter that has voted endorses no further one.
void Voter::SendLedger(const NodeId& candidate, const ShardId& shard) const {
  const Topology& stored = with_.membership.stored();
  const auto record = stored.shards.find(shard);
  if (record == stored.shards.end() || record->second.ledger.revision == 0) return;
  wire::BusMessage message;
  Encode({.cluster_id = stored.cluster_id, .shards = {*record}}, *message.mutable_news());
  with_.gossip.SendTo(candidate, message);
}

}  // namespace shoal::cluster
