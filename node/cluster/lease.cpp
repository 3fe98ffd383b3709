#include "node/cluster/lease.h"

#include <algorithm>
#include <functional>
#include <vector>

namespace shoal::cluster {
namespace {

constexpr int kCountsPerTimeout = 20;

}  // namespace

void Lease::OnEndorsement(const NodeId& voter, const Endorsement& endorsement) {
  const bool is_news = std::exchange(endorsements_[voter], endorsement) != endorsement;
  if (is_news || (!holds() && endorsement.term == term_)) Outdate();
}

void Lease::Review() {
  if (std::exchange(term_, with_.term()) != with_.term()) Outdate();
  if (roster_revision_ != with_.membership.roster_revision()) {
    roster_revision_ = with_.membership.roster_revision();
    std::erase_if(endorsements_,
                  [&](const auto& entry) { return !with_.topology().nodes.contains(entry.first); });
    Outdate();
  }
  if (!with_.membership.is_primary()) {
    end_ = SteadyTime::min();
    return;
  }
  if (with_.now < next_count_) return;
  next_count_ = with_.now + (with_.settings.timeout() / kCountsPerTimeout);

  rival_term_ = {};
  std::vector<SteadyTime> ends;
  for (const ShardRecord* seat : with_.roster().seats) {
    const std::optional<NodeId> regent = with_.RegentOf(*seat);
    ends.push_back(std::min(EndBy(seat->primary), regent ? EndBy(*regent) : SteadyTime::max()));
  }
  end_ = SteadyTime::max();
  if (ends.empty()) return;
  const auto deciding = ends.begin() + static_cast<ptrdiff_t>(with_.roster().majority() - 1);
  std::ranges::nth_element(ends, deciding, std::greater());
  end_ = *deciding;
}

bool Lease::IsLedgerEndorsed() const {
  return with_.IsTrueOfMajority([&](const NodeId& voter) {
    const auto covers = [&](const Endorsement& endorsement) {
      return endorsement.term == with_.term() &&
             endorsement.ledger_revision >= with_.membership.ledger().revision;
    };
    if (voter == with_.myself()) return covers(voter_.OpinionOf(voter));
    const auto told = endorsements_.find(voter);
    return told != endorsements_.end() && covers(told->second);
  });
}

SteadyTime Lease::EndBy(const NodeId& voter) {
  const bool is_own = voter == with_.myself();
  const Endorsement endorsement = is_own ? voter_.OpinionOf(voter) : endorsements_[voter];
  rival_term_ = std::max(rival_term_, endorsement.rival_term);
  if (endorsement.term != term_) return SteadyTime::min();
  if (is_own) return SteadyTime::max();

  // If a firewall does the refusing, the voter sees the same, and will not wait for the timeout.
  const PeerStatus& status = with_.gossip.StatusOf(voter);
  if (status.refuses && with_.settings.fails_over_on_refusal && !with_.roster().mates.empty())
    return SteadyTime::min();
  // A node that has been out of touch may be counting voters that have long been replaced.
  if (!holds() && status.last_agreement < with_.now - with_.settings.timeout()) {
    with_.gossip.PingSoon(voter);
    return SteadyTime::min();
  }
  return status.last_answered_question + with_.settings.timeout();
}

}  // namespace shoal::cluster
