// A node's part in a cluster. It runs the state machines on the event loop: gives them the time and
// the bus's events, stores what they must remember, and lets their decisions reach the data.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/base/pinned.h"
#include "node/cluster/bus.h"
#include "node/cluster/gossip.h"
#include "node/cluster/membership.h"
#include "node/cluster/router.h"
#include "node/cluster/state_store.h"

namespace shoal {
class Keyspace;
class PubSub;
}  // namespace shoal

namespace shoal::cluster {

class Cluster : Pinned {
 public:
  // MEETs under way at one time.
  static constexpr size_t kMeetingLimit = 4096;

  // Runs on the loop, never inside the call that was given it: with the reason for a refusal, or
  // once the change is in the state file.
  using Done = std::function<void(const Status&)>;

  struct Surroundings {
    net::EventLoop& loop;
    const Clock& clock;
    Keyspace& keyspace;
    PubSub& pubsub;
    const ClusterSettings& settings;
    const net::ListenPolicy& policy;
    uint16_t port;
    uint16_t admin_port;
  };

  static Result<std::unique_ptr<Cluster>> Start(const Surroundings& surroundings);

  const Membership& membership() const { return membership_; }
  const Gossip& gossip() const { return gossip_; }
  const Router& router() const { return router_; }
  const Clock& clock() const { return clock_; }
  // Why the state file cannot be written; empty if it can.
  const std::string& store_error() const { return store_error_; }

  // Each message counts once for each peer.
  struct PublishTraffic {
    uint64_t sent = 0;
    uint64_t received = 0;
    uint64_t dropped = 0;  // For a peer without a link, or too far behind.
  };
  const PublishTraffic& publish_traffic() const { return publish_traffic_; }

  // Has the keys of slots that another shard owns dropped. Data that is loaded may have such.
  void FindLostKeys();

  // These also return the refusal, for a caller that cannot wait.
  Status AddSlots(const SlotSet& slots, Done done);
  Status DeleteSlots(const SlotSet& slots, Done done);
  // Fails at once, and without a call to `done`, only if too many are under way.
  Status Meet(net::Endpoint bus_address, Gossip::Patience patience, Done done,
              std::string own_ip = "");

 private:
  Cluster(const Surroundings& surroundings, std::unique_ptr<StateStore> store, SavedState saved,
          const NodeAddress& address);

  void CheckLearntIp();
  void Relay(std::string_view channel, std::string_view message);
  void Conclude(const Status& change, Done done);
  // Acts on whatever the state machines have decided.
  void Settle();
  void OnTopologyChanged();
  void LogSummary();
  void OnStored(const Status& status);
  Microseconds DropLostKeys();

  net::EventLoop& loop_;
  const Clock& clock_;
  Keyspace& keyspace_;
  PubSub& pubsub_;
  std::unique_ptr<StateStore> store_;
  Membership membership_;
  Gossip gossip_;
  Router router_;
  Bus bus_;

  Membership::Revision applied_revision_ = 0;
  std::string last_summary_;
  std::vector<Slot> lost_slots_;  // Owned elsewhere, and still with keys here.
  PublishTraffic publish_traffic_;
  SteadyTime next_drop_warning_;
  std::string store_error_;
  SteadyTime next_store_attempt_;
  std::multimap<Membership::Revision, Done> awaiting_store_;
  std::map<MeetingId, Done> awaiting_meeting_;
};

}  // namespace shoal::cluster
