// For how long a primary may go on serving: until a timeout after it sent the pings that a majority
// of the voters has answered with an endorsement.
#pragma once

#include <map>

#include "node/cluster/situation.h"
#include "node/cluster/voter.h"

namespace shoal::cluster {

class Lease {
 public:
  Lease(const Situation& situation, const Voter& voter) : with_(situation), voter_(voter) {}

  void OnEndorsement(const NodeId& voter, const Endorsement& endorsement);
  // Has Review count again at once, which costs a look at every voter.
  void Outdate() { next_count_ = SteadyTime::min(); }
  void Review();

  SteadyTime end() const { return end_; }
  bool holds() const { return with_.now < end_; }
  // Whether a majority has stored the shard's ledger as it is now, so that any successor will have
  // it.
  bool IsLedgerEndorsed() const;
  // Of the latest vote against this node. Whoever cast it endorses it again only in a later term.
  Epoch rival_term() const { return rival_term_; }

 private:
  SteadyTime EndBy(const NodeId& voter);

  Situation with_;
  const Voter& voter_;
  std::map<NodeId, Endorsement> endorsements_;
  SteadyTime end_ = SteadyTime::min();
  Epoch rival_term_{};
  SteadyTime next_count_ = SteadyTime::min();
  // What that was counted for.
  Epoch term_{};
  Membership::Revision roster_revision_ = 0;
};

}  // namespace shoal::cluster
