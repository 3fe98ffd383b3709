#include "node/cluster/incumbency.h"

#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Seconds kLongestHold{1};

}  // namespace

Incumbency::Incumbency(const Situation& situation, const Lease& lease)
    : with_(situation), lease_(lease), campaign_(situation) {
  if (!with_.membership.is_primary()) return;
  term_ = with_.term();
  is_spent_ = !with_.roster().mates.empty();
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
  if (!with_.data.ahead.empty() && with_.now >= next_summons_) {
    next_summons_ = with_.now + Gossip::kTickPeriod;
    is_spent_ = true;
    for (const NodeId& replica : with_.data.ahead) Yield(replica, true);
  }

  if (with_.data.is_ready && (is_spent_ || lease_.rival_term() > *term_)) {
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
    handover_ = {replica, with_.now + kFailoverPatience};
    is_spent_ = true;
    campaign_.Stop();
  }
  if (handover_ && handover_->successor == replica) Yield(replica, false);
}

void Incumbency::BeginTerm() {
  term_ = with_.membership.is_primary() ? std::optional(with_.term()) : std::nullopt;
  hold_end_ = term_ ? with_.now + kLongestHold : SteadyTime::min();
  is_spent_ = false;
  handover_.reset();
  campaign_.Stop();
}

void Incumbency::Yield(const NodeId& replica, bool is_behind) const {
  wire::BusMessage message;
  wire::Yield& yield = *message.mutable_yield();
  yield.set_term(Number(with_.term()));
  yield.set_final_offset(with_.data.offset);
  yield.set_is_behind(is_behind);
  with_.Send(replica, message);
}

}  // namespace shoal::cluster
