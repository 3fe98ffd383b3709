// What the files of cluster commands share.
#pragma once

#include "node/cluster/cluster.h"
#include "node/engine/call.h"

namespace shoal::cluster {

inline constexpr CommandFlags kChanges = flag::kAdmin | flag::kStale | flag::kNoAsyncLoading;

void RefuseOutsideCluster(Call& call);

template <auto Function>
Handler InCluster(Cluster* cluster) {
  return cluster != nullptr ? With<Function>(*cluster) : RefuseOutsideCluster;
}

void Report(resp::ReplyWriter& reply, const Status& status);
// Outside a transaction, the reply waits until the change is in the state file.
void ReportChange(Call& call, FunctionRef<Status(Cluster::Done)> change);
void ChangeMembership(Cluster& cluster, Call& call, FunctionRef<Status(Membership&)> change);

}  // namespace shoal::cluster
