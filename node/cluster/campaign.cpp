#include "node/cluster/campaign.h"

#include <algorithm>
#include <array>

#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Milliseconds kRequestPause{100};
constexpr Milliseconds kLongestDeference{500};

struct GroundNames {
  wire::VoteRequest::Ground on_wire;
  std::string_view in_words;
};

// In the order of Ground.
constexpr std::array<GroundNames, 4> kGrounds{{
    {wire::VoteRequest::PRIMARY_FAILED, "the primary has failed"},
    {wire::VoteRequest::PRIMARY_YIELDED, "the primary has yielded"},
    {wire::VoteRequest::FORCED, "the failover is forced"},
    {wire::VoteRequest::INCUMBENT, "a replica may have been promised this primary's place"},
}};

}  // namespace

void Campaign::Pursue(Ground ground, Epoch rival_term) {
  if (round_ && (round_->present_term != with_.term() || round_->ground != ground ||
                 (round_->is_outbid && with_.now >= round_->next_request)))
    Stop();
  if (!round_) {
    highest_term_ = Next(std::max({highest_term_, rival_term, with_.topology().HighestEpoch()}));
    round_ = {with_.term(), highest_term_, ground};
    with_.Note("Asking for votes for term {}, since {}", Number(highest_term_),
               kGrounds.at(static_cast<size_t>(ground)).in_words);
  }

  if (IsWon(*round_)) {
    with_.Note("Elected for term {}", Number(round_->term));
    with_.membership.Lead(round_->term);
    return Stop();
  }
  if (with_.now >= round_->next_request) AskForVotes(*round_);
}

void Campaign::OnVote(const NodeId& voter, const wire::Vote& vote) {
  if (!round_ || Epoch{vote.term()} != round_->term) return;
  if (vote.is_granted()) {
    round_->backers.insert(voter);
    return;
  }
  highest_term_ = std::max(highest_term_, Epoch{std::min(vote.rival_term(), kCounterLimit)});
  // The rival gets a chance to win, and a random one, or the two might outbid each other for ever.
  if (!std::exchange(round_->is_outbid, true))
    round_->next_request = with_.now + Milliseconds(with_.random.Below(kLongestDeference.count()));
}

// Again and again, since a voter that sees no ground yet says nothing.
void Campaign::AskForVotes(Round& round) {
  wire::BusMessage message;
  wire::VoteRequest& request = *message.mutable_vote_request();
  request.set_shard(with_.membership.own_shard().bytes());
  request.set_present_term(Number(round.present_term));
  request.set_term(Number(round.term));
  request.set_ground(kGrounds.at(static_cast<size_t>(round.ground)).on_wire);
  for (const ShardRecord* seat : with_.roster().seats) {
    for (const std::optional<NodeId>& voter : {std::optional(seat->primary), seat->regent}) {
      if (voter && !round.backers.contains(*voter)) with_.Send(*voter, message);
    }
  }
  round.next_request = with_.now + kRequestPause;
}

bool Campaign::IsWon(const Round& round) const {
  return round.backers.size() >= with_.roster().majority() &&
         with_.IsTrueOfMajority([&](const NodeId& voter) { return round.backers.contains(voter); });
}

}  // namespace shoal::cluster
