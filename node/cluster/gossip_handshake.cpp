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
  if (membership_.is_resetting()) return Close(link.id, "this node has yet to store its reset");
  link.stage = Link::Stage::kGreeting;
  if (link.meeting) return AskToMeet(link, meetings_.at(*link.meeting));
  wire::BusMessage message;
  wire::Hello& hello = *message.mutable_hello();
  hello.set_cluster_id(membership_.stored().cluster_id.bytes());
  hello.set_sender(membership_.myself().bytes());
  hello.set_incarnation(membership_.own_record().incarnation);
  if (link.peer) hello.set_receiver(link.peer->bytes());
  Describe(*hello.mutable_heartbeat(), std::nullopt);
  Send(link, message);
}

Status Gossip::OnGreeting(Link& link, const wire::BusMessage& message) {
  if (message.has_meet()) return OnMeet(link, message.meet());
  Status status = OnHello(link, message.hello());
  if (!status) Refuse(link, status.error().message);
  return status;
}

Status Gossip::OnHello(Link& link, const wire::Hello& hello) {
  const Topology& topology = membership_.current();
  const auto sender = NodeId::FromBytes(hello.sender());
  if (!sender || sender == membership_.myself()) return Error("the greeting is not valid");
  const bool is_probe = hello.receiver().empty();
  if (!is_probe && NodeId::FromBytes(hello.receiver()) != membership_.myself()) {
    return Error("another node has this address now");
  }
  // A member may still have its old cluster id, just after a MEET has joined two groups.
  if (ClusterId::FromBytes(hello.cluster_id()) != topology.cluster_id &&
      !topology.nodes.contains(*sender)) {
    return Error("the node belongs to another cluster");
  }

  if (topology.HasForgotten(*sender, hello.incarnation())) {
    return Error("the cluster has forgotten this node, which needs CLUSTER RESET to meet it again");
  }
  if (is_probe) {
    Welcome(link);
    return {};
  }

  // A peer dials again only when it has given up its last link.
  if (const auto stale = inbound_.find(*sender); stale != inbound_.end())
    Close(stale->second, "replaced");
  link.peer = sender;
  inbound_[*sender] = link.id;
  Welcome(link);
  Open(link);
  OnHeartbeat(link, hello.heartbeat());
  if (Peer* peer = PeerOf(link)) DialSoon(*peer);
  return {};
}

void Gossip::Welcome(Link& link) {
  wire::BusMessage message;
  wire::Welcome& welcome = *message.mutable_welcome();
  welcome.set_sender(membership_.myself().bytes());
  welcome.set_seen_ip(link.remote.host);
  Describe(*welcome.mutable_heartbeat(), link.peer);
  if (link.stage == Link::Stage::kAdmitting)
    Encode(membership_.stored(), *welcome.mutable_topology());
  link.stage = Link::Stage::kMet;
  Send(link, message);
}

void Gossip::Open(Link& link) {
  link.stage = Link::Stage::kOpen;
  handshakes_.erase(link.id);
  outbox_.opened.push_back(link.id);
  if (Peer* peer = PeerOf(link)) peer->status.refuses = false;
  OnHeard(link);
}

void Gossip::Refuse(const Link& link, const std::string& reason) {
  wire::BusMessage message;
  message.mutable_refusal()->set_reason(reason);
  Send(link, message);
}

Status Gossip::OnAnswer(Link& link, const wire::BusMessage& message) {
  using enum Link::Stage;
  if (link.stage == kGreeting && !link.meeting && message.has_welcome()) {
    return OnWelcome(link, message.welcome());
  }
  if (link.stage == kGreeting && link.meeting && message.has_offer()) {
    return OnOffer(link, message.offer());
  }
  if (link.stage == kOffered && message.has_confirm()) return OnConfirm(link);
  if (link.stage == kConfirmed && message.has_welcome()) return OnMet(link, message.welcome());

  if (!message.has_refusal()) return Error("the peer spoke out of turn");
  const Error refused =
      Fail("refused: {}",
           Printable(std::string_view(message.refusal().reason()).substr(0, kLongestReason)));
  if (link.meeting) EndMeeting(link, refused);
  // What it has said before, an endorsement above all, holds no longer.
  if (Peer* peer = PeerOf(link)) peer->status.last_answered_question = SteadyTime::min();
  if (link.stage == kOffered) {
    outbox_.warnings.push_back(
        fmt::format("The node at {} withdrew its MEET, and {}", link.remote.host, refused.message));
  }
  return refused;
}

Status Gossip::OnWelcome(Link& link, const wire::Welcome& welcome) {
  const auto sender = NodeId::FromBytes(welcome.sender());
  if (!sender || sender != link.peer.value_or(*sender)) return Error("another node answered");
  if (membership_.has_moved()) outbox_.seen_ip = net::NormalizeIp(welcome.seen_ip()).value_or("");
  if (link.peer) {
    Open(link);
    OnHeartbeat(link, welcome.heartbeat());
    return {};
  }

  if (const auto found = peers_.find(*sender);
      found != peers_.end() && !found->second.status.linked) {
    DialSoon(found->second);
    found->second.found_at = link.remote;
  }
  Close(link.id, "probed");
  return {};
}

}  // namespace shoal::cluster
