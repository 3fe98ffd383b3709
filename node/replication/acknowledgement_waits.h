// WAIT and WAITAOF: a client waits until its writes have reached replicas, or disks.
#pragma once

#include "node/replication/replicas.h"

namespace shoal {

class AcknowledgementWaits : Pinned {
 public:
  AcknowledgementWaits(const ReplicationSurroundings& surroundings, Replicas& replicas);

 private:
  void WaitForReplicas(Call& call);
  void WaitForDisks(Call& call);
  int64_t LastWriteOf(const Client& client) const;

  ReplicationSurroundings with_;
  Replicas& replicas_;
};

}  // namespace shoal
