// What the calls about a node and its place do. It runs on the command thread and knows nothing of
// gRPC.
#pragma once

#include "common/admin/admin_error.h"
#include "common/base/pinned.h"
#include "node/admin/admin_surroundings.h"
#include "proto/node_admin.pb.h"

namespace shoal {

class NodeAdmin : Pinned {
 public:
  explicit NodeAdmin(const AdminSurroundings& surroundings)
      : with_(surroundings), cluster_(surroundings.cluster) {}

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
  void Forget(const admin::ForgetNodeRequest& request,
              const Respond<admin::ForgetNodeReply>& respond);
  void Reset(const admin::ResetRequest& request, const Respond<admin::ResetReply>& respond);
  void Lock(const admin::LockRequest& request, const Respond<admin::LockReply>& respond);
  void GetLibrary(const admin::GetLibraryRequest& request,
                  const Respond<admin::LibraryCode>& respond);
  void AddLibrary(const admin::LibraryCode& request,
                  const Respond<admin::AddLibraryReply>& respond);

 private:
  AdminSurroundings with_;
  cluster::Cluster* cluster_;
  admin::LockRequest lock_;
  SteadyTime lock_end_ = SteadyTime::min();
};

}  // namespace shoal
