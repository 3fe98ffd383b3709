// Lets the cluster's decisions reach a node's data and its clients, and tells the cluster how the
// data stands.
#pragma once

#include <optional>
#include <vector>

#include "common/net/event_loop.h"
#include "node/cluster/member.h"
#include "node/cluster/migration/imports.h"
#include "node/cluster/node_parts.h"
#include "node/cluster/router.h"
#include "node/replication/shard_place.h"

namespace shoal::cluster {

class ShardData : Pinned {
 public:
  ShardData(const NodeParts& parts, const Member& member, const Router& router,
            const Imports& imports);

  DataStanding Standing() const;

  // After the router has learnt of a change of the topology.
  void Rearrange();
  // After each event.
  void Review();

 private:
  ShardPlace Place() const;
  void HoldSlots();

  NodeParts with_;
  const Member& member_;
  const Router& router_;
  const Imports& imports_;
  SlotSet foreign_;  // And not open here.
  std::optional<ShardPlace> place_;
  NodeId primary_;  // That of the place.
  bool was_up_ = false;
};

}  // namespace shoal::cluster
