// Brings replicas that cannot continue up to date. Those that wait at the same time share one
// snapshot; from then on each goes at its own pace.
#pragma once

#include <map>
#include <memory>
#include "node/replication/replica.h"

namespace shoal {

using ReplicaMap = std::map<ClientId, Replica>;

class FullSyncs : Pinned {
 public:
  FullSyncs(const ReplicationSurroundings& surroundings, ReplicaMap& replicas)
      : with_(surroundings), replicas_(replicas) {}

  void Begin(Replica& replica);
  // Moves what the stream has gained to the replica's sender.
  static void Pump(Replica& replica);
  void OnAcknowledged(Replica& replica);
  void Tick();
  // Whether writes had better wait, since some sync has nowhere to keep them.
  bool is_overrun() const;

 private:
  class Sink;

  void FailIfStuck(Replica& replica) const;
  void RequestSnapshotIfDue();
  void Gather(const Introduction& kind, Sink& sink);
  void OnSnapshotEnd(const Status& outcome);
  void OnImageSent(Replica& replica);
  static void OnSenderEnd(Replica& replica, const Status& outcome);
  static void Fail(Replica& replica, const Error& cause);

  ReplicationSurroundings with_;
  ReplicaMap& replicas_;
  bool has_requested_ = false;
  std::vector<ClientId> sharing_;  // The snapshot that is under way.
  SteadyTime next_keepalive_;
};

}  // namespace shoal
