#include "node/cluster/candidacy.h"

#include <algorithm>
#include <tuple>

#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Milliseconds kLongestWaitForBids{500};
constexpr Seconds kSummonsLifetime{1};
// In terms. Nodes that have not heard of a takeover may elect the old primary anew, more than once.
constexpr uint64_t kTakeOverLead = 10'000;

}  // namespace

void Candidacy::Review() {
  TrackShard();
  TrackCopy();
  if (command_) ReviewCommand(*command_);
  std::optional<Ground> ground;
  if (!with_.membership.is_primary()) ground = command_ ? Obey(*command_) : Contend();
  ground ? campaign_.Pursue(*ground) : campaign_.Stop();
}

void Candidacy::OnBid(const NodeId& mate, const wire::Bid& bid) {
  if (Epoch{bid.term()} != with_.term()) return with_.gossip.CompareWith(mate);
  if (bid.wants_answer()) SendBid(mate, false);
  if (!contest_) return;
  // Between equals, the lower id.
  const bool has_more = std::tuple(Epoch{bid.data_term()}, bid.offset(), with_.myself()) >
                        std::tuple(data_term(), with_.data.offset, mate);
  contest_->rivals[mate] = {bid.is_willing() && has_more, bid.is_linked()};
}

void Candidacy::OnYield(const NodeId& primary, const wire::Yield& yield) {
  TrackShard();
  if (primary == with_.membership.leadership().primary && Epoch{yield.term()} == term_)
    consent_ = {with_.now, yield.final_offset(), yield.is_summons()};
}

Status Candidacy::Order(FailoverMode mode) {
  Membership& membership = with_.membership;
  // One whose election no majority has confirmed may need a takeover as much as a replica.
  const bool ends_regency = mode == FailoverMode::kTakeOver && membership.leadership().regent;
  if (membership.is_primary() && !ends_regency)
    return Error("You should send CLUSTER FAILOVER to a replica");
  const std::optional<NodeId> primary = with_.topology().PrimaryOf(membership.own_shard());
  if (mode == FailoverMode::kPlanned &&
      (!primary || detector_.HasFailed(*primary) || !with_.gossip.StatusOf(*primary).linked))
    return Error("Master is down or failed, please use CLUSTER FAILOVER FORCE");

  TrackShard();
  command_ = {mode, with_.now + kFailoverPatience};
  if (mode == FailoverMode::kTakeOver) {
    with_.Note("Taking over without a vote");
    membership.Lead(Epoch{Raised(Number(with_.topology().HighestEpoch()), kTakeOverLead)});
    membership.EndRegency();
  }
  return {};
}

void Candidacy::TrackShard() {
  const ShardId& shard = with_.membership.own_shard();
  if (shard == shard_ && with_.term() == term_) return;
  if (std::exchange(shard_, shard) != shard) {
    copy_.reset();
    if (command_) EndCommand(Error("the node has moved to another shard"));
  }
  term_ = with_.term();
  campaign_.Stop();
  contest_.reset();
  consent_.reset();
  has_declined_ = false;
}

void Candidacy::TrackCopy() {
  if (!with_.data.is_in_step) {
    copy_.reset();
  } else if (is_linked()) {
    copy_ = {with_.now - with_.data.link_silence, term_, false};
  } else if (with_.data.is_ready && lease_.holds()) {
    copy_ = {with_.now, term_, true};
  }
}

// An election that no majority confirms can yet be undone.
void Candidacy::ReviewCommand(const Command& command) {
  if (with_.membership.is_primary() &&
      (command.mode == FailoverMode::kTakeOver || lease_.holds())) {
    EndCommand({});
  } else if (with_.now >= command.deadline) {
    EndCommand(Error(WhyOverdue(command)));
  }
}

std::optional<Ground> Candidacy::Obey(Command& command) {
  if (command.mode != FailoverMode::kPlanned) return Ground::kForced;
  if (consent_) {
    const bool has_it_all =
        copy_ && copy_->term == term_ && with_.data.offset >= consent_->final_offset;
    if (has_it_all || IsSummoned()) return Ground::kPrimaryYielded;
  } else if (is_linked() && with_.now >= command.next_request) {
    command.next_request = with_.now + Gossip::kTickPeriod;
    wire::BusMessage message;
    message.mutable_hand_over()->set_term(Number(term_));
    with_.Send(with_.membership.leadership().primary, message);
  }
  return std::nullopt;
}

std::string Candidacy::WhyOverdue(const Command& command) const {
  if (campaign_.is_on() || with_.membership.is_primary() || command.mode != FailoverMode::kPlanned)
    return "no majority of the primaries has voted in time";
  if (!is_linked()) return "the replica is not in sync with its primary";
  return consent_ ? "the replica has not caught up in time" : "the primary has not answered";
}

void Candidacy::EndCommand(Status outcome) {
  if (!outcome) with_.Note("The failover is given up: {}", outcome.error().message);
  command_.reset();
  consent_.reset();
  outcome_ = std::move(outcome);
}

std::optional<Ground> Candidacy::Contend() {
  if (IsSummoned() && !with_.settings.replica_abstains) return Ground::kPrimaryYielded;

  // A refused connection may be a firewall's doing, which a link that is still up would give away.
  const std::optional<NodeId> primary = with_.topology().PrimaryOf(shard_);
  const bool is_gone = !primary || (is_linked() ? detector_.IsSilentToMajority(*primary)
                                                : detector_.HasFailed(*primary));
  if (!is_gone || !IsWilling()) {
    if ((is_gone || IsSummoned()) && !std::exchange(has_declined_, true)) {
      with_.Note("This replica will not take over, since {}. CLUSTER FAILOVER FORCE overrides that",
                 with_.settings.replica_abstains ? "cluster-replica-no-failover is set"
                                                 : "it has no recent copy of the shard's data");
    }
    contest_.reset();
    return std::nullopt;
  }

  if (!contest_) contest_ = Contest{.began = with_.now};
  if (with_.now >= contest_->next_bid) {
    contest_->next_bid = with_.now + Gossip::kTickPeriod;
    for (const NodeId& mate : with_.roster().mates) {
      if (mate != primary) SendBid(mate, true);
    }
  }
  return IsFirstInLine(*contest_) ? std::optional(Ground::kPrimaryFailed) : std::nullopt;
}

// A rival that is ahead may be unable to win, so each of those costs only a timeout.
bool Candidacy::IsFirstInLine(const Contest& contest) const {
  Milliseconds deference{};
  Milliseconds wait_for_bids{};
  for (const NodeId& mate : with_.roster().mates) {
    if (mate == with_.membership.leadership().primary || with_.Suspects(mate)) continue;
    const auto rival = contest.rivals.find(mate);
    const bool has_bid = rival != contest.rivals.end();
    if (has_bid && rival->second.is_ahead) deference += with_.settings.timeout();
    // While its link is up it may have more to read.
    if (!has_bid || (rival->second.is_linked && !is_linked())) wait_for_bids = kLongestWaitForBids;
  }
  return with_.now >= contest.began + std::max(deference, wait_for_bids);
}

bool Candidacy::IsFresh() const {
  // A former primary has missed nothing only if its successor never came to serve.
  if (!copy_ || (copy_->is_original && with_.membership.leadership().regent != with_.myself()))
    return false;
  const int64_t factor = with_.settings.validity_factor;
  return factor == 0 || (with_.now - copy_->time) / with_.settings.timeout() <= factor;
}

// The primary has chosen this replica, however old its data is.
bool Candidacy::IsSummoned() const {
  return consent_ && consent_->is_summons && with_.now - consent_->given_at < kSummonsLifetime &&
         with_.data.is_ready && with_.data.offset >= consent_->final_offset;
}

bool Candidacy::IsWilling() const {
  return !with_.membership.is_primary() && !with_.settings.replica_abstains && IsFresh();
}

void Candidacy::SendBid(const NodeId& mate, bool wants_answer) const {
  wire::BusMessage message;
  wire::Bid& bid = *message.mutable_bid();
  bid.set_term(Number(with_.term()));
  bid.set_is_willing(IsWilling());
  bid.set_data_term(Number(data_term()));
  bid.set_offset(with_.data.offset);
  bid.set_is_linked(is_linked());
  bid.set_wants_answer(wants_answer);
  with_.Send(mate, message);
}

}  // namespace shoal::cluster
