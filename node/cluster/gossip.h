// The bus protocol, as a state machine without I/O: the time and what happened on links go in, and
// what to do with links comes out.
//
// A node dials every peer and sends its heartbeats on that link; the answers come back on it. A
// change of the topology goes to all peers at once from the node that made it. Heartbeats carry a
// digest, and two nodes whose digests differ exchange their whole topologies.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/net/address.h"
#include "node/cluster/catch_up.h"
#include "node/cluster/cluster_settings.h"
#include "node/cluster/membership.h"
#include "node/cluster/peer_status.h"
#include "node/cluster/publication.h"

namespace shoal::wire {
class BusMessage;
class Heartbeat;
class Hello;
class Meet;
class Offer;
class Topology;
class Welcome;
}  // namespace shoal::wire

namespace shoal::cluster {

enum class LinkId : uint64_t {};
enum class MeetingId : uint64_t {};

// To be carried out in this order.
struct Outbox {
  struct Dial {
    LinkId link;
    net::Endpoint address;
  };
  struct Send {
    LinkId link;
    std::string frame;
  };
  struct MeetingEnded {
    MeetingId meeting;
    Status outcome;
  };

  std::vector<Dial> dials;
  std::vector<LinkId> opened;  // The other end has proved to be a member.
  std::vector<Send> sends;
  std::vector<LinkId> closes;
  std::vector<MeetingEnded> meetings;
  std::vector<Publication> publications;  // From other nodes.
  std::vector<std::string> warnings;
  std::vector<std::string> notices;
  std::string seen_ip;  // Where a member sees this node, which has moved. Mostly empty.
};

class Gossip : Pinned {
 public:
  static constexpr Milliseconds kTickPeriod{100};
  // Links that have yet to say who they are. The oldest makes way.
  static constexpr size_t kStrangerLimit = 4096;
  // Nodes, shards and slot runs that are held for the MEETs under way.
  static constexpr size_t kReservedEntryLimit = size_t{1} << 18;

  enum class Patience : uint8_t { kOneAttempt, kUntilTimeout };

  enum class Access : uint8_t { kAllowed, kBarredByProtectedMode };

  struct Traffic {
    uint64_t sent = 0;
    uint64_t received = 0;
  };

  // The protocols that the bus carries for others.
  class Listener : Pinned {
   public:
    virtual ~Listener() = default;
    // Adds to a heartbeat, which is an answer to the peer if there is one.
    virtual void Describe(wire::Heartbeat& heartbeat, const std::optional<NodeId>& asker) = 0;
    virtual void OnAnswer(const NodeId& peer, const wire::Heartbeat& heartbeat) = 0;
    virtual void OnMessage(const NodeId& peer, const wire::BusMessage& message) = 0;
    virtual void OnSuspicionChanged(const NodeId& peer) = 0;
  };

  struct LinkReport {
    NodeId peer;
    LinkId id;
    bool is_outbound;
    SteadyTime began;
  };

  Gossip(Membership& membership, const ClusterSettings& settings, Listener& listener);

  // Every kTickPeriod.
  void Tick(SteadyTime now);
  void OnStored(SteadyTime now);

  // A node that needs an address takes `own_ip` or, if that is empty, the one that it dials from.
  MeetingId Meet(net::Endpoint bus_address, Patience patience, SteadyTime now,
                 std::string own_ip = "");

  // Finds out whether a member is at the address, to dial it there if its own is out of date.
  void Probe(const net::Endpoint& bus_address, SteadyTime now);
  // After a reset.
  void Leave();

  // An event for a link that the outbox has closed is harmless.
  LinkId OnAccepted(std::string remote_ip, Access access, SteadyTime now);
  void OnConnected(LinkId id, SteadyTime now);
  void OnFrame(LinkId id, std::string_view frame, SteadyTime now);
  void OnClosed(LinkId id, const std::string& cause, SteadyTime now);
  void OnRefused(LinkId id, const std::string& cause, SteadyTime now);

  // A peer without a link misses these.
  void SendTo(const NodeId& peer, const wire::BusMessage& message);
  void Broadcast(const wire::BusMessage& message);
  // It seems to know more, or less.
  void CompareWith(const NodeId& peer);
  // What heartbeats say of this node has changed.
  void PingSoon();
  void PingSoon(const NodeId& node);
  void Note(std::string notice) { outbox_.notices.push_back(std::move(notice)); }

  Outbox TakeOutbox() { return std::exchange(outbox_, {}); }

  // For what is published here: the open link to each peer that has one.
  std::vector<LinkId> LinksToPeers() const;

  std::vector<LinkReport> OpenLinks() const;
  const PeerStatus& StatusOf(const NodeId& node) const;
  bool misses_peers() const;
  bool is_caught_up() const { return catch_up_.done(); }
  const Traffic& traffic() const { return traffic_; }

 private:
  // While a large cluster changes, all digests differ. News brings them together again, so whole
  // topologies, which would swamp it, are rationed.
  static constexpr int64_t kEntriesPerSecond = 4000;

  struct Link {
    enum class Stage : uint8_t {
      kDialling,
      kGreeting,   // Dialled, and waits for a welcome or, to a MEET, an offer.
      kConfirmed,  // Has taken the offer, and waits to be welcomed.
      kStranger,   // Accepted, and waits to be greeted.
      kOffered,    // Asked to meet, and waits for the offer to be taken.
      kAdmitting,  // The welcome waits for the state file.
      kMet,        // Has been welcomed, and is for the other side to close.
      kOpen,
    };

    LinkId id{};
    Stage stage{};
    SteadyTime began;
    net::Endpoint remote;  // Without a port, if it was accepted.
    std::optional<NodeId> peer;
    std::optional<MeetingId> meeting;
    std::optional<uint64_t> digest_sent;  // Of the last topology that went on this link.
    Publication arriving;

    bool is_outbound() const { return remote.port != 0; }
  };

  // What a link needs only until it is open.
  struct Handshake {
    std::optional<Topology> reserved;  // The other side of a MEET that is agreed but not recorded.
    Membership::Introduction introduction;
    Membership::Revision admitted_at = 0;
  };

  struct Peer {
    PeerStatus status;
    net::Endpoint address;
    std::optional<net::Endpoint> found_at;  // By a probe. It holds until the address changes.
    bool is_primary = false;
    std::optional<LinkId> outbound;
    std::optional<SteadyTime> ping_sent_at;  // On that link, and not answered.
    bool is_owed_ping = false;
    SteadyTime next_dial;
    Milliseconds backoff{};
    uint8_t hasty_dials = 0;  // That it may yet get without a pause.
    bool was_linked = false;
    bool is_silent = false;
    std::string last_complaint;
  };

  struct Meeting {
    net::Endpoint address;
    std::string own_ip;
    SteadyTime retries_end;
    std::optional<SteadyTime> next_attempt;  // None while one is under way.
  };

  // gossip.cpp: links, and what goes on them once they are open.
  void TendHandshakes();
  Status OnMessage(Link& link, const wire::BusMessage& message);
  Status OnTopology(Link& link, const wire::Topology& message, Topology::Extent extent);
  void CompareDigest(Link& link, uint64_t digest);
  void Ask(const Link& link);
  void SendTopologyOnce(Link& link);
  bool Afford(int64_t& allowance);
  Link* LinkTo(const NodeId& peer);
  Link& AddLink(Link::Stage stage, net::Endpoint remote);
  Link& Dial(const net::Endpoint& address);
  void Send(const Link& link, const wire::BusMessage& message);
  void Close(LinkId id, const std::string& cause);
  void Forget(LinkId id, const std::string& cause);
  Milliseconds HandshakeTimeout() const;

  // gossip_peers.cpp: keeping a link to each peer, and noticing when that fails.
  void ListPeers();
  void ExcusePeers(SteadyTime::duration stall);
  void TendPeer(const NodeId& id, Peer& peer);
  void DialPeer(const NodeId& id, Peer& peer);
  void DialSoon(Peer& peer);
  void Describe(wire::Heartbeat& heartbeat, const std::optional<NodeId>& asker);
  void OnHeard(const Link& link);
  void OnHeartbeat(Link& link, const wire::Heartbeat& heartbeat);
  void OnLinkLost(const Link& link, const std::string& cause);
  void Judge(const NodeId& id, Peer& peer);
  Peer* PeerOf(const Link& link);

  // gossip_handshake.cpp: how a link comes to be open.
  void Greet(Link& link);
  Status OnGreeting(Link& link, const wire::BusMessage& message);
  Status OnHello(Link& link, const wire::Hello& hello);
  void Welcome(Link& link);
  void Open(Link& link);
  void Refuse(const Link& link, const std::string& reason);
  Status OnAnswer(Link& link, const wire::BusMessage& message);
  Status OnWelcome(Link& link, const wire::Welcome& welcome);

  // gossip_meeting.cpp: how strangers come to be members.
  void AskToMeet(const Link& link, const Meeting& meeting);
  Status OnMeet(Link& link, const wire::Meet& meet);
  Status OnOffer(Link& link, const wire::Offer& offer);
  Status OnConfirm(Link& link);
  Status Reserve(const Link& link, Topology theirs);
  Status RefuseMeet(const Link& link, const Error& cause);
  Status OnMet(Link& link, const wire::Welcome& welcome);
  void EndMeeting(Link& link, Status outcome);

  Membership& membership_;
  const ClusterSettings& settings_;
  Listener& listener_;
  CatchUp catch_up_;
  SteadyTime now_;
  std::map<LinkId, Link> links_;
  std::map<LinkId, Handshake> handshakes_;
  std::map<NodeId, Peer> peers_;
  std::map<NodeId, LinkId> inbound_;
  std::map<MeetingId, Meeting> meetings_;
  std::optional<SteadyTime> last_tick_;
  bool is_primary_ = false;
  // In entries of whole topologies, that it may ask for and send.
  int64_t ask_allowance_ = kEntriesPerSecond;
  int64_t send_allowance_ = kEntriesPerSecond;
  uint64_t last_id_ = 0;
  Outbox outbox_;
  Traffic traffic_;
};

}  // namespace shoal::cluster
