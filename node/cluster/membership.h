// One node's topology and votes: the changes that it makes and learns, and how far the state file
// has caught up with them. A node serves by the current topology but tells its peers only the
// stored one, so after a crash it cannot contradict anything that it has said. It does no I/O.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/slots/slot_set.h"
#include "node/cluster/roster.h"
#include "node/cluster/topology.h"
#include "node/cluster/topology_codec.h"

namespace shoal::cluster {

class Membership : Pinned {
 public:
  // Counts the changes since the start.
  using Revision = uint64_t;

  // What a MEET says of its two ends.
  struct Introduction {
    NodeId sender;
    std::string sender_ip;  // Counts only if the sender has none, or has moved.
    bool sender_has_moved = false;
    std::string dialled_ip;
  };

  Membership(SavedState saved, NodeAddress address);

  const NodeId& myself() const { return myself_; }
  const NodeRecord& own_record() const { return current_.nodes.at(myself_); }
  const ShardId& own_shard() const { return own_record().shard; }
  const std::string& own_ip() const { return own_record().address.ip; }
  // Of its own shard.
  const ShardRecord& leadership() const { return current_.shards.at(own_shard()); }
  const Ledger& ledger() const { return leadership().ledger; }
  bool is_primary() const { return leadership().primary == myself_; }

  const Topology& current() const { return current_; }
  const Roster& roster() const;
  const Ballots& votes() const { return votes_; }
  const Topology& stored() const { return stored_; }
  uint64_t stored_digest() const { return stored_digest_; }

  Revision revision() const { return revision_; }
  Revision stored_revision() const { return stored_revision_; }
  // Of the latest change that outdated the roster.
  Revision roster_revision() const { return roster_revision_; }

  // The address is the one that the node's settings give. With an empty IP it keeps the one that
  // it has learnt.
  void Announce(NodeAddress address);
  // The node does not listen on the IP that it has learnt, so any MEET may replace that.
  void NoteMove() { former_ip_ = own_ip(); }
  bool has_moved() const { return former_ip_ == own_ip(); }
  void MoveTo(const std::string& ip);

  // What an operator asks for. The errors are Redis's.
  Status AddSlots(const SlotSet& slots);
  Status DeleteSlots(const SlotSet& slots);
  Status Replicate(const NodeId& primary, bool is_empty);
  Status Forget(const NodeId& node);
  Status SetFirstTerm(Epoch term);
  // Has the shard's slots win against every claim that is known. Tells whether they did not before.
  bool RenewClaims();
  // Becomes a cluster of one.
  void Reset(const ClusterId& cluster, const NodeId& node, const ShardId& shard);
  // Until that is stored, it has no topology to tell anyone of.
  bool is_resetting() const { return stored_revision_ < reset_revision_; }
  // Has the state file written again.
  void Touch() { ++revision_; }

  // What elections bring about.
  void Vote(const ShardId& shard, const Ballot& ballot);
  void Lead(Epoch term);
  void EndRegency();
  void MoveToShard(const ShardId& shard);

  // What moving slots brings about. Only a primary may edit its ledger.
  void EditLedger(FunctionRef<void(Ledger&)> edit);
  void Assign(const SlotSet& slots, const SlotClaim& claim);

  // From a member.
  Status Learn(const Topology& theirs, Topology::Extent extent = Topology::Extent::kWhole);
  // From a node that asks to meet. The IP that it dialled replaces one that this node has learnt.
  Status Admit(const Topology& theirs, const Introduction& introduction);
  Status CheckAdmissible(const Topology& theirs, const NodeId& sender) const;
  // From the node that has admitted this one.
  Status Enter(const Topology& joined);

  // The next contents of the state file, if there are any and no earlier ones are on their way.
  std::optional<std::string> BeginStore();
  void EndStore(bool succeeded);
  // Stored changes that began here, and that peers can learn from nobody else.
  std::optional<Topology> TakeNews() { return std::exchange(stored_news_, std::nullopt); }

 private:
  struct Storing {
    Topology topology;
    uint64_t digest;
    Revision revision;
  };

  void Claim(const SlotSet& slots, std::optional<ShardId> shard);
  Status CheckMergeable(const Topology& theirs) const;
  // A change that begins here.
  void Edit(FunctionRef<void(Topology&)> edit);
  NodeAddress AddressToAnnounce(const NodeRecord& own) const;
  void NoteChange(Topology::Change change);

  NodeId myself_;
  NodeAddress address_;
  std::optional<std::string> former_ip_;

  Topology current_;
  mutable std::optional<Roster> roster_;
  Ballots votes_;
  Revision revision_ = 0;
  Revision roster_revision_ = 0;
  Revision reset_revision_ = 0;
  std::optional<Topology> news_;
  Revision news_revision_ = 0;

  std::optional<Storing> storing_;

  Topology stored_;
  uint64_t stored_digest_;
  Revision stored_revision_ = 0;
  std::optional<Topology> stored_news_;
};

}  // namespace shoal::cluster
