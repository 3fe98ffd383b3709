// A node's part in a cluster. It runs the state machine on the event loop: gives it the time and
// the bus's events, stores what it must remember, and has its decisions carried out.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/base/pinned.h"
#include "node/cluster/bus.h"
#include "node/cluster/member.h"
#include "node/cluster/migration/exports.h"
#include "node/cluster/migration/imports.h"
#include "node/cluster/router.h"
#include "node/cluster/seed_search.h"
#include "node/cluster/shard_data.h"
#include "node/cluster/state_store.h"
#include "node/engine/routing.h"

namespace shoal::cluster {

class Cluster : Pinned {
 public:
  // MEETs under way at one time.
  static constexpr size_t kMeetingLimit = 4096;

  // Runs on the loop, never inside the call that was given it: with the reason for a refusal, or
  // once the change is in the state file.
  using Done = std::function<void(const Status&)>;

  struct Surroundings {
    NodeParts node;
    config::Settings& all_settings;
    const ClusterSettings& settings;
    const net::ListenPolicy& policy;
    uint16_t port;
    uint16_t admin_port;
  };

  static Result<std::unique_ptr<Cluster>> Start(const Surroundings& surroundings);

  const Member& member() const { return member_; }
  const Membership& membership() const { return member_.membership(); }
  const Gossip& gossip() const { return member_.gossip(); }
  const Router& router() const { return router_; }
  const Routing& routing() const { return routing_; }
  const Exports& exports() const { return exports_; }
  Imports& imports() { return imports_; }
  const Bus& bus() const { return bus_; }
  const Clock& clock() const { return with_.node.clock; }
  // As the gossip has it, but also of this node itself.
  PeerStatus StatusOf(const NodeId& node) const;
  // Why the state file cannot be written; empty if it can.
  const std::string& store_error() const { return store_error_; }

  // Each message counts once for each peer.
  struct PublishTraffic {
    uint64_t sent = 0;
    uint64_t received = 0;
    uint64_t dropped = 0;  // For a peer without a link, or too far behind.
  };
  const PublishTraffic& publish_traffic() const { return publish_traffic_; }

  void OnLoaded() { Review(); }

  // These also return the refusal, for a caller that cannot wait.
  Status Change(FunctionRef<Status(Membership&)> change, Done done);
  Status AddSlots(const SlotSet& slots, Done done);
  Status Replicate(const NodeId& primary, Done done);
  enum class Identity : uint8_t { kKept, kNew };
  Status Reset(Identity identity, Done done);

  // These fail at once, and without a call to `done`, if they cannot begin.
  Status Meet(net::Endpoint bus_address, Gossip::Patience patience, Done done,
              std::string own_ip = "");
  Status FailOver(FailoverMode mode, Done done);

 private:
  Cluster(const Surroundings& surroundings, std::unique_ptr<StateStore> store, SavedState saved);

  Status CheckNoImport() const;
  void CheckLearntIp();
  void Relay(std::string_view channel, std::string_view message);
  void Conclude(const Status& change, Done done);
  void WatchFailover();

  // Gives the state machine an event, and acts on whatever it decides.
  void Step(Bus::Event event);
  void Review();
  void Tick();
  void Carry(const Outbox& outbox);
  void Apply();
  void LogSummary();
  void OnStored(const Status& status);

  Surroundings with_;
  std::unique_ptr<StateStore> store_;
  Exports exports_;
  Imports imports_;
  Member member_;
  Router router_;
  Routing routing_;
  ShardData data_;
  Bus bus_;
  SeedSearch seeds_;

  std::optional<Membership::Revision> applied_revision_;
  bool is_rearrangement_due_ = false;
  bool is_review_posted_ = false;
  std::string last_summary_;

  PublishTraffic publish_traffic_;
  SteadyTime next_drop_warning_;

  std::string store_error_;
  SteadyTime next_store_attempt_;
  std::multimap<Membership::Revision, Done> awaiting_store_;
  std::map<MeetingId, Done> awaiting_meeting_;
  std::vector<Done> awaiting_failover_;
};

}  // namespace shoal::cluster
