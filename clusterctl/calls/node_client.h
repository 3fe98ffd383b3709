// Calls to one node's admin API. Each has a deadline, and each failure names the node.
#pragma once

#include <memory>
#include <string>

#include "clusterctl/calls/access.h"
#include "clusterctl/model/observation.h"
#include "common/base/pinned.h"

namespace shoal::ctl {

class AdminChannel;

class NodeClient : Pinned {
 public:
  NodeClient(Target target, const Access& access);
  ~NodeClient();

  Outcome<admin::NodeStatus> GetStatus();
  // Tells whether that is a change.
  Outcome<bool> Replicate(const net::Endpoint& primary);

  // Fails for a node that is not in cluster mode.
  Outcome<Observation> Observe();
  Outcome<void> AddSlots(SlotRange slots);
  // The node takes `own_ip` as its address if it has none.
  Outcome<void> Meet(const net::Endpoint& bus_address, const std::string& own_ip);
  Outcome<void> JoinShard(const std::string& primary_id);
  // Returns when the node is the primary, or has given up.
  Outcome<void> FailOverShard(FailoverMode mode);

 private:
  std::unique_ptr<AdminChannel> channel_;
};

}  // namespace shoal::ctl
