// A node's say in who leads each shard: its votes, and its endorsements of primaries.
//
// It votes against a primary only while it suspects that, and so a timeout after it last heard from
// it; from then on it endorses nobody in that term. A primary serves only for a timeout after a
// majority has endorsed it. So it has stopped before its successor can begin.
#pragma once

#include <map>
#include <optional>

#include "node/cluster/situation.h"

namespace shoal::wire {
class Endorsement;
class VoteRequest;
}  // namespace shoal::wire

namespace shoal::cluster {

struct Endorsement {
  static Endorsement From(const wire::Endorsement& message);
  void Write(wire::Endorsement& message) const;

  std::optional<Epoch> term;  // In which the node is the primary, if the voter agrees that it is.
  Epoch rival_term{};         // Of a vote that keeps the voter from agreeing.
  uint64_t ledger_revision = 0;  // That the voter has stored for that term.

  bool operator==(const Endorsement&) const = default;
};

class Voter {
 public:
  explicit Voter(const Situation& situation) : with_(situation) {}

  void OnRequest(const NodeId& candidate, const wire::VoteRequest& request);
  // Sends the votes that waited for that, and tells primaries of what is new.
  void OnStored();

  Endorsement OpinionOf(const NodeId& node) const;

 private:
  bool HasGround(const NodeId& candidate, const ShardId& shard,
                 const wire::VoteRequest& request) const;
  void SendStoredVotes();
  void SendLedger(const NodeId& candidate, const ShardId& shard) const;

  Situation with_;
  std::map<ShardId, Membership::Revision> unsent_votes_;  // Each waits for that to be stored.
  std::map<ShardId, std::pair<NodeId, Endorsement>> told_;
};

}  // namespace shoal::cluster
