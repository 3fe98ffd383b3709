#include "node/cluster/incumbency.h"

#include <algorithm>

#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Seconds kLongestHold{1};
// For a replica that has got votes to win. A primary that outbid it at once could do so for ever.
constexpr Seconds kRivalsChance{2};

}  // namespace

Incumbency::Incumbency(const Situation& situation, const Lease& lease)
    : with_(situation), lease_(lease), campaign_(situation) {
  if (!with_.membership.is_primary()) return;
  term_ = with_.term();
  is_spent_ = !with_.roster().mates.empty();
}

void Incumbency::Tick() {
  if (!term_) return;
  const auto ahead = std::ranges::find_if(
      with_.data.ahead, [&](const NodeId& replica) { return !with_.Suspects(replica); });
  if (!handover_ && ahead != with_.data.ahead.end()) {
    // Its offset may be of another history, or of none.
    BeginHandover(*ahead, true, 0);
  } else if (const auto best = IsUnfit() ? FindBestReplica() : std::nullopt) {
    with_.Note("Yielding to replica {}: the voters are there, but this node gets no endorsement",
               with_.NameOf(*best));
    BeginHandover(*best, true, with_.data.offset);
  }
  if (handover_ && handover_->is_summons) Yield(*handover_);
}

void Incumbency::Review() {
  Membership& membership = with_.membership;
  if (term_ != (membership.is_primary() ? std::optional(with_.term()) : std::nullopt)) BeginTerm();
  if (!term_) return;

  if (handover_) {
    if (with_.now < handover_->deadline && !with_.Suspects(handover_->successor)) return;
    with_.Note("Replica {} has not taken over", with_.NameOf(handover_->successor));
    handover_.reset();
  }
  if (NeedsNewTerm()) {
    if (!campaign_.is_on()) hold_end_ = with_.now + kLongestHold;
    return campaign_.Pursue(Ground::kIncumbent, lease_.rival_term());
  }
  campaign_.Stop();
  if (membership.leadership().regent && lease_.holds()) membership.EndRegency();
}

void Incumbency::OnHandOver(const NodeId& replica, const wire::HandOver& request) {
  if (term_ != Epoch{request.term()} || !with_.data.is_ready) return;
  if (!handover_ && with_.now < mandate_end()) {
    with_.Note("Pausing writes, for replica {} to take over", with_.NameOf(replica));
    BeginHandover(replica, false, with_.data.offset);
  }
  if (handover_ && handover_->successor == replica) Yield(*handover_);
}

void Incumbency::BeginTerm() {
  term_ = with_.membership.is_primary() ? std::optional(with_.term()) : std::nullopt;
  hold_end_ = term_ ? with_.now + kLongestHold : SteadyTime::min();
  is_spent_ = false;
  contested_since_.reset();
  handover_.reset();
  campaign_.Stop();
}

bool Incumbency::NeedsNewTerm() {
  if (!with_.data.is_ready) return false;
  // After a restart, not before it has heard whether it is still the primary.
  if (is_spent_) return with_.gossip.is_caught_up();
  if (lease_.rival_term() <= with_.term()) return false;
  if (!contested_since_) {
    contested_since_ = with_.now;
    hold_end_ = with_.now + kRivalsChance;
  }
  return with_.now >= *contested_since_ + kRivalsChance;
}

// It cannot dial, say, or cannot store its term. It answers pings, so no voter will suspect it.
bool Incumbency::IsUnfit() {
  const SteadyTime lately = with_.now - with_.settings.timeout();
  const auto is_heard = [&](const NodeId& voter) {
    return with_.gossip.StatusOf(voter).last_heard > lately && !with_.Suspects(voter);
  };
  if (handover_ || !with_.data.is_ready || with_.now < mandate_end() ||
      !with_.IsTrueOfMajority(is_heard)) {
    unfit_since_.reset();
    return false;
  }
  if (!unfit_since_) unfit_since_ = with_.now;
  return *unfit_since_ + kRivalsChance < lately;
}

std::optional<NodeId> Incumbency::FindBestReplica() const {
  std::optional<NodeId> best;
  for (const NodeId& mate : with_.roster().mates) {
    const PeerStatus& status = with_.gossip.StatusOf(mate);
    if (status.lacks_data || with_.Suspects(mate)) continue;
    if (!best || status.offset > with_.gossip.StatusOf(*best).offset) best = mate;
  }
  return best;
}

void Incumbency::BeginHandover(const NodeId& successor, bool is_summons, int64_t final_offset) {
  handover_ = {successor, is_summons, final_offset, with_.now + kFailoverPatience};
  is_spent_ = true;
  campaign_.Stop();
}

void Incumbency::Yield(const Handover& handover) const {
  const std::map<ShardId, ShardRecord>& stored = with_.membership.stored().shards;
  const auto shard = stored.find(with_.membership.own_shard());
  if (shard == stored.end()) return;
  wire::BusMessage message;
  wire::Yield& yield = *message.mutable_yield();
  yield.set_term(Number(shard->second.term));
  yield.set_final_offset(handover.final_offset);
  yield.set_is_summons(handover.is_summons);
  with_.Send(handover.successor, message);
}

}  // namespace shoal::cluster
