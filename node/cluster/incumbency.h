// The primary's side of a failover: whether it may serve, yielding to a replica, and getting its
// place back when that comes to nothing.
//
// A primary that has yielded never serves again in that term, since it cannot know who has voted.
// It is elected anew instead, which either fails or voids the replica's claim. So is one that has
// restarted, which may have yielded before, and one that a voter has voted against.
#pragma once

#include <optional>

#include "node/cluster/campaign.h"
#include "node/cluster/lease.h"
#include "node/cluster/situation.h"

namespace shoal::wire {
class HandOver;
}  // namespace shoal::wire

namespace shoal::cluster {

class Incumbency {
 public:
  Incumbency(const Situation& situation, const Lease& lease);

  void Tick();
  // After each event.
  void Review();
  void OnHandOver(const NodeId& replica, const wire::HandOver& request);
  void OnVote(const NodeId& voter, const wire::Vote& vote) { campaign_.OnVote(voter, vote); }

  // Until when it may take writes.
  SteadyTime mandate_end() const { return is_spent_ ? SteadyTime::min() : lease_.end(); }
  // Whether writes should wait, rather than be refused, for a change that is about to end. The
  // replication stream must not move while they do.
  bool holds_writes() const {
    return handover_ ? !handover_->is_summons : with_.now < hold_end_ && with_.now >= mandate_end();
  }

 private:
  struct Handover {
    NodeId successor;
    bool is_summons;
    int64_t final_offset;
    SteadyTime deadline;
  };

  void BeginTerm();
  bool NeedsNewTerm();
  bool IsUnfit();
  std::optional<NodeId> FindBestReplica() const;
  void BeginHandover(const NodeId& successor, bool is_summons, int64_t final_offset);
  void Yield(const Handover& handover) const;

  Situation with_;
  const Lease& lease_;
  Campaign campaign_;
  std::optional<Epoch> term_;  // None while the node is a replica.
  bool is_spent_ = false;      // That term.
  std::optional<SteadyTime> contested_since_;
  std::optional<SteadyTime> unfit_since_;
  std::optional<Handover> handover_;
  SteadyTime hold_end_ = SteadyTime::min();
};

}  // namespace shoal::cluster
