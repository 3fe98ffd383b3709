// One node's part in all the protocols of a cluster, as a state machine without I/O. The time, what
// happened on links, and the standing of its data go in. What to do with links, what to store, and
// whether it may serve come out. The node and the simulator both run just this.
#pragma once

#include <string>
#include <vector>

#include "node/cluster/candidacy.h"
#include "node/cluster/failure_detector.h"
#include "node/cluster/gossip.h"
#include "node/cluster/incumbency.h"
#include "node/cluster/lease.h"
#include "node/cluster/migration/exporter.h"
#include "node/cluster/migration/importer.h"
#include "node/cluster/migration/strays.h"
#include "node/cluster/replica_migration.h"
#include "node/cluster/voter.h"

namespace shoal::cluster {

class Member final : private Gossip::Listener {
 public:
  // Reads the settings each time, so that they can be changed.
  Member(SavedState saved, NodeAddress address, const ClusterSettings& settings, Carriers carriers,
         uint64_t seed);

  // An event is: Begin; any calls below, or to the gossip or the membership; and Conclude.
  void Begin(SteadyTime now, DataStanding data);
  void Conclude();

  // Every Gossip::kTickPeriod.
  void Tick();
  // The write that Membership::BeginStore asked for has ended.
  void OnStored(bool succeeded);
  void Reset(const ClusterId& cluster, const NodeId& node, const ShardId& shard);

  Membership& membership() { return membership_; }
  const Membership& membership() const { return membership_; }
  Gossip& gossip() { return gossip_; }
  const Gossip& gossip() const { return gossip_; }
  Candidacy& candidacy() { return candidacy_; }
  const Exporter& exporter() const { return exporter_; }
  const Importer& importer() const { return importer_; }
  const FailureDetector& detector() const { return detector_; }

  // Until when the node counts as being on the side of the majority.
  SteadyTime majority_end() const;
  bool holds_writes() const { return incumbency_.holds_writes(); }
  bool lacks_data() const { return lacks_data_; }

 private:
  static constexpr size_t kMostPutOff = 64;

  // On what could not be done during a script.
  void CatchUp();
  // One that this node has encoded.
  void OnOwnFrame(const NodeId& sender, const std::string& frame);
  void Describe(wire::Heartbeat& heartbeat, const std::optional<NodeId>& asker) override;
  void OnAnswer(const NodeId& peer, const wire::Heartbeat& heartbeat) override;
  void OnMessage(const NodeId& peer, const wire::BusMessage& message) override;
  void OnSuspicionChanged(const NodeId& peer) override;

  Membership membership_;
  Gossip gossip_;
  DataStanding data_;
  SteadyTime now_;
  Random random_;
  std::vector<std::string> frames_to_itself_;
  Situation with_;

  FailureDetector detector_{with_};
  Voter voter_{with_};
  Lease lease_{with_, voter_};
  Candidacy candidacy_{with_, detector_, lease_};
  Incumbency incumbency_{with_, lease_};
  ReplicaMigration replica_migration_{with_, detector_};
  Strays strays_;
  Exporter exporter_;
  Importer importer_;
  std::vector<std::pair<NodeId, std::string>> put_off_;  // Frames, with their senders.
  bool owes_tick_ = false;
  bool reaches_majority_ = true;
  bool lacks_data_ = true;
};

}  // namespace shoal::cluster
