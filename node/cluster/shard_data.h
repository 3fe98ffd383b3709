// Lets the cluster's decisions reach a node's data and its clients, and tells the cluster how the
// data stands.
#pragma once

#include <optional>
#include <vector>

#include "common/net/event_loop.h"
#include "node/cluster/member.h"
#include "node/cluster/router.h"
#include "node/replication/shard_place.h"

namespace shoal {
class Engine;
class Keyspace;
class Replication;
}  // namespace shoal

namespace shoal::cluster {

class ShardData : Pinned {
 public:
  struct Parts {
    net::EventLoop& loop;
    const Clock& clock;
    Keyspace& keyspace;
    Engine& engine;
    Replication& replication;
  };

  ShardData(const Parts& parts, const Member& member, const Router& router);

  DataStanding Standing() const;

  // After the router has learnt of a change of the topology.
  void Rearrange();
  // After each event.
  void Review();
  // Has the keys of slots that another shard owns dropped. Data that is loaded may have such.
  void FindLostKeys();

 private:
  ShardPlace Place() const;
  Microseconds DropLostKeys();

  Parts with_;
  const Member& member_;
  const Router& router_;
  std::optional<ShardPlace> place_;
  NodeId primary_;  // That of the place.
  bool was_up_ = false;
  std::vector<Slot> lost_slots_;  // Owned elsewhere, and still with keys here.
};

}  // namespace shoal::cluster
