// One node's topology: the changes that it makes and learns, and how far the state file has caught
// up with them. A node serves by the current topology but tells its peers only the stored one, so
// after a crash it cannot contradict anything that it has said. It does no I/O.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/base/result.h"
#include "common/slots/slot_set.h"
#include "node/cluster/topology.h"
#include "node/cluster/topology_codec.h"

namespace shoal::cluster {

class Membership {
 public:
  // Counts the changes to the topology since the start.
  using Revision = uint64_t;

  // What a MEET says of its two ends.
  struct Introduction {
    NodeId sender;
    std::string sender_ip;  // Counts only if the sender has none, or has moved.
    bool sender_has_moved = false;
    std::string dialled_ip;
  };

  // The address is the one that the node's settings give. With an empty IP it keeps the one that
  // it has learnt.
  Membership(SavedState saved, NodeAddress address);

  const NodeId& myself() const { return myself_; }
  const ShardId& own_shard() const { return current_.nodes.at(myself_).shard; }
  const std::string& own_ip() const { return current_.nodes.at(myself_).address.ip; }
  const Topology& current() const { return current_; }
  const Topology& stored() const { return stored_; }
  uint64_t stored_digest() const { return stored_digest_; }

  Revision revision() const { return revision_; }
  Revision stored_revision() const { return stored_revision_; }
  // Of the latest stored change that began here, and that peers can learn from nobody else.
  Revision news_revision() const { return stored_news_revision_; }

  // The node does not listen on the IP that it has learnt, so any MEET may replace that.
  void NoteMove() { former_ip_ = own_ip(); }
  bool has_moved() const { return former_ip_ == own_ip(); }

  Status AddSlots(const SlotSet& slots);
  Status DeleteSlots(const SlotSet& slots);

  // From a member.
  Status Learn(const Topology& theirs);
  // From a node that asks to meet. The IP that it dialled replaces one that this node has learnt.
  Status Admit(const Topology& theirs, const Introduction& introduction);
  Status CheckAdmissible(const Topology& theirs, const NodeId& sender) const;
  // From the node that has admitted this one.
  Status Enter(const Topology& joined);

  // The next contents of the state file, if there are any and no earlier ones are on their way.
  std::optional<std::string> BeginStore();
  void EndStore(bool succeeded);

 private:
  enum class Origin : uint8_t { kHere, kElsewhere };

  struct Storing {
    Topology topology;
    Revision revision;
    Revision news_revision;
  };

  void Claim(const SlotSet& slots, std::optional<ShardId> shard);
  Status Adopt(Topology next, Origin origin);

  NodeId myself_;
  NodeAddress address_;
  std::optional<std::string> former_ip_;
  Topology current_;
  Revision revision_ = 0;
  Revision news_revision_ = 0;

  std::optional<Storing> storing_;
  Topology stored_;
  uint64_t stored_digest_;
  Revision stored_revision_ = 0;
  Revision stored_news_revision_ = 0;
};

}  // namespace shoal::cluster
