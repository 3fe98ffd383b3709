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

  // The address is the one that the node's settings give. With an empty IP it keeps the one that
  // it has learnt.
  Membership(SavedState saved, NodeAddress address);

  const NodeId& myself() const { return myself_; }
  const ShardId& own_shard() const { return current_.nodes.at(myself_).shard; }
  const Topology& current() const { return current_; }
  const Topology& stored() const { return stored_; }
  uint64_t stored_digest() const { return stored_digest_; }

  Revision revision() const { return revision_; }
  Revision stored_revision() const { return stored_revision_; }
  // Of the latest stored change that began here, and that peers can learn from nobody else.
  Revision news_revision() const { return stored_news_revision_; }

  Status AddSlots(const SlotSet& slots);
  Status DeleteSlots(const SlotSet& slots);

  // From a member.
  Status Learn(const Topology& theirs);
  // From a node that asks to meet. The two addresses are those of the connection, and fill in what
  // either node does not know of itself.
  Status Admit(const Topology& theirs, const NodeId& sender, const std::string& sender_ip,
               const std::string& own_ip);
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
