#include "sentinel/core/election.h"

#include <algorithm>

namespace shoal::sentinel {
namespace {

// Enough for a candidate to store its vote and ask for the others'.
constexpr Milliseconds kCourtesyStep{150};

}  // namespace

// The epoch is compared with the group's, not with the sentinel's. Groups that fail together would
// otherwise void each other's elections.
void Election::Consider(Epoch epoch, const std::string& candidate) {
  context_.RaiseEpochTo(epoch);
  if (epoch <= group_.vote.epoch || epoch <= group_.config_epoch()) return;
  group_.vote = {epoch, candidate};
  ++context_.revision;
  group_.Report(LogLevel::kWarning, "+vote-for-leader", fmt::format("{} {}", candidate, epoch));
  if (candidate != context_.id) DeferTo(candidate);
}

void Election::Stand() {
  epoch_ = context_.current_epoch + 1;
  context_.RaiseEpochTo(epoch_);
  group_.Report(LogLevel::kWarning, "+try-failover", group_.primary());
  Consider(epoch_, context_.id);
  revision_ = context_.revision;
}

Election::Outcome Election::Canvass() {
  if (group_.vote.epoch != epoch_) return Outcome::kLost;
  if (!IsStored()) return Outcome::kOpen;
  if (CountVotesFor(context_.id) >= VotesNeeded()) return Outcome::kWon;

  bool awaits_answers = false;
  for (const auto& peer : group_.peers()) {
    if (CountVotesFor(peer->id()) >= VotesNeeded()) {
      DeferTo(peer->id());
      return Outcome::kLost;
    }
    peer->AskForVote(epoch_);
    awaits_answers |= !peer->is_down() && !peer->HasAnswered(epoch_);
  }
  return awaits_answers ? Outcome::kOpen : Outcome::kLost;
}

size_t Election::CountVotesFor(const std::string& candidate) const {
  const Vote wanted{epoch_, candidate};
  return std::ranges::count(group_.peers(), wanted, &Peer::vote) + (group_.vote == wanted ? 1 : 0);
}

size_t Election::VotesNeeded() const {
  return std::max(group_.options.quorum, ((group_.peers().size() + 1) / 2) + 1);
}

size_t Election::CountReachable() const {
  return 1 + std::ranges::count_if(group_.peers(), &Peer::IsReachable);
}

Milliseconds Election::Courtesy() const {
  return kCourtesyStep * std::ranges::count_if(group_.peers(), [this](const auto& peer) {
           return peer->IsReachable() && peer->id() < context_.id;
         });
}

bool Election::IsDeferring() {
  const Peer* leader = group_.FindPeer(deferring_to_);
  if ((leader != nullptr && leader->is_down()) ||
      context_.Since(deferring_since_) > 2 * group_.options.failover_timeout) {
    StopDeferring();
  }
  return !deferring_to_.empty();
}

void Election::DeferTo(const std::string& leader) {
  deferring_to_ = leader;
  deferring_since_ = context_.now;
}

}  // namespace shoal::sentinel
