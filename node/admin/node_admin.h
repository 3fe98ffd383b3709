// What each call of the admin API does. It runs on the command thread and knows nothing of gRPC.
#pragma once

#include "common/admin/admin_error.h"
#include "common/base/pinned.h"
#include "proto/node_admin.pb.h"

namespace shoal {

namespace cluster {
class Cluster;
}  // namespace cluster

class Clients;
class Keyspace;
class Replication;

class NodeAdmin : Pinned {
 public:
  // The cluster is null outside cluster mode.
  NodeAdmin(Keyspace& keyspace, const Clients& clients, Replication& replication,
            cluster::Cluster* cluster);

  void GetStatus(const admin::GetStatusRequest& request, const Respond<admin::NodeStatus>& respond);
  void AddSlots(const admin::AddSlotsRequest& request,
                const Respond<admin::AddSlotsReply>& respond);
  void Meet(const admin::MeetRequest& request, const Respond<admin::MeetReply>& respond);
  void JoinShard(const admin::JoinShardRequest& request,
                 const Respond<admin::JoinShardReply>& respond);
  void FailOverShard(const admin::FailOverShardRequest& request,
                     const Respond<admin::FailOverShardReply>& respond);
  void Replicate(const admin::ReplicateRequest& request,
                 const Respond<admin::ReplicateReply>& respond);

 private:
  Keyspace& keyspace_;
  const Clients& clients_;
  Replication& replication_;
  cluster::Cluster* cluster_;
};

}  // namespace shoal
