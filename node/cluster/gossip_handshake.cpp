// How a link comes to be open. A node is known by its id and its cluster's id, never by its
// address, so whoever takes over a dead node's address gets nowhere. Only a MEET lets a stranger
// in.

#include <algorithm>

#include "node/cluster/gossip.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr size_t kLongestReason = 256;

}  // namespace

void Gossip::Greet(Link& link) {
  wire::BusMessage message;
  if (link.peer) {
    wire::Hello& hello = *message.mutable_hello();
    hello.set_cluster_id(membership_.stored().cluster_id.bytes());
    hello.set_sender(membership_.myself().bytes());
    hello.set_receiver(link.peer->bytes());
    hello.set_digest(membership_.stored_digest());
  } else {
    wire::Meet& meet = *message.mutable_meet();
    meet.set_sender(membership_.myself().bytes());
    meet.set_dialled_ip(link.remote.host);
    Encode(membership_.stored(), *meet.mutable_topology());
  }
  Send(link, message);
  link.stage = Link::Stage::kGreeting;
}

Status Gossip::OnGreeting(Link& link, const wire::BusMessage& message) {
  Status status =
      message.has_meet() ? OnMeet(link, message.meet()) : OnHello(link, message.hello());
  if (!status) Refuse(link, status.error().message);
  return status;
}

Status Gossip::OnHello(Link& link, const wire::Hello& hello) {
  const Topology& topology = membership_.current();
  const auto sender = NodeId::FromBytes(hello.sender());
  if (!sender || sender == membership_.myself()) return Error("the greeting is not valid");
  if (NodeId::FromBytes(hello.receiver()) != membership_.myself()) {
    return Error("another node has this address now");
  }
  // A member may still have its old cluster id, just after a MEET has joined two groups.
  if (ClusterId::FromBytes(hello.cluster_id()) != topology.cluster_id &&
      !topology.nodes.contains(*sender)) {
    return Error("the node belongs to another cluster");
  }

  // A peer dials again only when it has given up its last link.
  const auto stale = std::ranges::find_if(links_, [&](const auto& entry) {
    return entry.second.peer == sender && entry.second.remote.port == 0;
  });
  if (stale != links_.end()) Close(stale->first, "replaced");

  link.peer = sender;
  Welcome(link);
  OnHeartbeat(link, hello.digest());
  return {};
}

Status Gossip::OnMeet(Link& link, const wire::Meet& meet) {
  const auto sender = NodeId::FromBytes(meet.sender());
  const auto own_ip = net::NormalizeIp(meet.dialled_ip());
  const auto sender_ip = net::NormalizeIp(link.remote.host);
  if (!sender || !own_ip || !sender_ip) return Error("the greeting is not valid");
  Result<Topology> topology = Decode(meet.topology());
  if (!topology) return topology.error();

  if (Status admitted = membership_.Admit(*topology, *sender, *sender_ip, *own_ip); !admitted) {
    outbox_.warnings.push_back(
        fmt::format("Refused a MEET from {}: {}", *sender_ip, admitted.error().message));
    return admitted;
  }
  link.stage = Link::Stage::kAdmitting;
  link.admitted_at = membership_.revision();
  if (membership_.stored_revision() >= link.admitted_at) Welcome(link);
  return {};
}

void Gossip::Welcome(Link& link) {
  wire::BusMessage message;
  wire::Welcome& welcome = *message.mutable_welcome();
  welcome.set_sender(membership_.myself().bytes());
  welcome.set_digest(membership_.stored_digest());
  if (link.stage == Link::Stage::kAdmitting) {
    Encode(membership_.stored(), *welcome.mutable_topology());
    link.stage = Link::Stage::kMet;
  } else {
    link.stage = Link::Stage::kOpen;
  }
  Send(link, message);
}

void Gossip::Refuse(const Link& link, const std::string& reason) {
  wire::BusMessage message;
  message.mutable_refusal()->set_reason(reason);
  Send(link, message);
}

Status Gossip::OnAnswer(Link& link, const wire::BusMessage& message) {
  if (link.stage == Link::Stage::kGreeting && message.has_welcome()) {
    return link.meeting ? OnMet(link, message.welcome()) : OnWelcome(link, message.welcome());
  }
  if (!message.has_refusal()) return Error("the peer spoke out of turn");
  const Error refused =
      Fail("refused: {}",
           Printable(std::string_view(message.refusal().reason()).substr(0, kLongestReason)));
  if (link.meeting) EndMeeting(link, refused);
  return refused;
}

Status Gossip::OnWelcome(Link& link, const wire::Welcome& welcome) {
  if (NodeId::FromBytes(welcome.sender()) != link.peer) return Error("another node answered");
  link.stage = Link::Stage::kOpen;
  OnHeartbeat(link, welcome.digest());
  return {};
}

// The link has served its purpose either way. The two now dial each other as members.
Status Gossip::OnMet(Link& link, const wire::Welcome& welcome) {
  const Result<Topology> joined = Decode(welcome.topology());
  EndMeeting(link, joined ? membership_.Enter(*joined) : joined.error());
  Close(link.id, "met");
  return {};
}

void Gossip::EndMeeting(Link& link, Status outcome) {
  SHOAL_CHECK(link.meeting.has_value());
  if (!outcome) {
    outcome = Fail("cannot meet the node whose bus is at {}: {}", link.remote.ToString(),
                   outcome.error().message);
  }
  meetings_.erase(*link.meeting);
  outbox_.meetings.push_back({*link.meeting, std::move(outcome)});
  link.meeting.reset();
}

}  // namespace shoal::cluster
