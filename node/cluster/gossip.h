// The bus protocol, as a state machine without I/O: the time and what happened on links go in, and
// what to do with links comes out.
//
// A node dials every peer and sends its heartbeats on that link; the answers come back on it. A
// heartbeat is a digest of the topology. The topology itself goes to a peer whose digest differs,
// and to all peers at once when the change began here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/net/address.h"
#include "node/cluster/catch_up.h"
#include "node/cluster/membership.h"
#include "node/cluster/publication.h"

namespace shoal::wire {
class BusMessage;
class Hello;
class Meet;
class Offer;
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
};

struct PeerStatus {
  bool linked = false;
  std::optional<SteadyTime> unanswered_ping;
  std::optional<SteadyTime> last_answer;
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

  // Reads the timeout each time, so that it can be changed.
  Gossip(Membership& membership, const Milliseconds& node_timeout);

  // Every kTickPeriod, and whenever the membership has been stored.
  void Tick(SteadyTime now);

  // A node that needs an address takes `own_ip` or, if that is empty, the one that it dials from.
  MeetingId Meet(net::Endpoint bus_address, Patience patience, SteadyTime now,
                 std::string own_ip = "");

  // An event for a link that the outbox has closed is harmless.
  LinkId OnAccepted(std::string remote_ip, Access access, SteadyTime now);
  void OnConnected(LinkId id, SteadyTime now);
  void OnFrame(LinkId id, std::string_view frame, SteadyTime now);
  void OnClosed(LinkId id, const std::string& cause, SteadyTime now);

  Outbox TakeOutbox() { return std::exchange(outbox_, {}); }

  // For what is published here: the open link to each peer that has one.
  std::vector<LinkId> LinksToPeers() const;

  PeerStatus StatusOf(const NodeId& node) const;
  bool is_caught_up() const { return catch_up_.done(); }
  const Traffic& traffic() const { return traffic_; }

 private:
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
    std::optional<Topology> reserved;  // The other side of a MEET that is agreed but not recorded.
    Membership::Introduction introduction;
    Membership::Revision admitted_at = 0;
    std::optional<uint64_t> digest_sent;  // Of the last topology that went on this link.
    Publication arriving;
  };

  struct Peer {
    PeerStatus status;
    std::optional<LinkId> outbound;
    SteadyTime next_attempt;  // To dial or, once linked, to ping.
    Milliseconds backoff{};
    std::string last_complaint;
  };

  struct Meeting {
    net::Endpoint address;
    std::string own_ip;
    SteadyTime retries_end;
    std::optional<SteadyTime> next_attempt;  // None while one is under way.
  };

  // gossip.cpp: keeping links, and what goes on them once they are open.
  void TendLinks();
  void TendPeer(const NodeId& id, const NodeAddress& address);
  void OnHeartbeat(Link& link, uint64_t digest);
  Status OnMessage(Link& link, const wire::BusMessage& message);
  void SendTopologyOnce(Link& link);
  Link& AddLink(Link::Stage stage, net::Endpoint remote);
  Link& Dial(const net::Endpoint& address);
  void Send(const Link& link, const wire::BusMessage& message);
  void Close(LinkId id, const std::string& cause);
  void Forget(LinkId id, const std::string& cause);
  Milliseconds HandshakeTimeout() const;

  // gossip_handshake.cpp: how a link comes to be open.
  void Greet(Link& link);
  Status OnGreeting(Link& link, const wire::BusMessage& message);
  Status OnHello(Link& link, const wire::Hello& hello);
  void Welcome(Link& link);
  void Refuse(const Link& link, const std::string& reason);
  Status OnAnswer(Link& link, const wire::BusMessage& message);
  Status OnWelcome(Link& link, const wire::Welcome& welcome);

  // gossip_meeting.cpp: how strangers come to be members.
  void AskToMeet(const Link& link, const Meeting& meeting);
  Status OnMeet(Link& link, const wire::Meet& meet);
  Status OnOffer(Link& link, const wire::Offer& offer);
  Status OnConfirm(Link& link);
  Status Reserve(Link& link, Topology theirs);
  Status RefuseMeet(const Link& link, const Error& cause);
  Status OnMet(Link& link, const wire::Welcome& welcome);
  void EndMeeting(Link& link, Status outcome);

  Membership& membership_;
  const Milliseconds& node_timeout_;
  CatchUp catch_up_;
  SteadyTime now_;
  std::map<LinkId, Link> links_;
  std::map<NodeId, Peer> peers_;
  std::map<MeetingId, Meeting> meetings_;
  Membership::Revision announced_ = 0;
  uint64_t last_id_ = 0;
  Outbox outbox_;
  Traffic traffic_;
};

}  // namespace shoal::cluster
