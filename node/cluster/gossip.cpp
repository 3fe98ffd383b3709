#include "node/cluster/gossip.h"

#include <algorithm>
#include <ranges>

#include "node/cluster/bus_codec.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Milliseconds kLongestBackoff{1000};
constexpr Milliseconds kShortestHandshakeTimeout{1000};

}  // namespace

Gossip::Gossip(Membership& membership, const Milliseconds& node_timeout)
    : membership_(membership), node_timeout_(node_timeout), catch_up_(membership) {}

void Gossip::Tick(SteadyTime now) {
  now_ = now;
  catch_up_.Tick(now);
  TendLinks();
  for (const auto& [id, record] : membership_.stored().nodes) {
    if (id != membership_.myself()) TendPeer(id, record.address);
  }
  for (auto& [id, meeting] : meetings_) {
    if (!meeting.next_attempt || *meeting.next_attempt > now) continue;
    meeting.next_attempt.reset();
    Dial(meeting.address).meeting = id;
  }
  announced_ = membership_.news_revision();
}

MeetingId Gossip::Meet(net::Endpoint bus_address, Patience patience, SteadyTime now,
                       std::string own_ip) {
  now_ = now;
  const auto id = static_cast<MeetingId>(++last_id_);
  Dial(bus_address).meeting = id;
  meetings_[id] = {std::move(bus_address), std::move(own_ip),
                   patience == Patience::kOneAttempt ? now : now + HandshakeTimeout()};
  return id;
}

LinkId Gossip::OnAccepted(std::string remote_ip, Access access, SteadyTime now) {
  now_ = now;
  const Link& link = AddLink(Link::Stage::kStranger, {std::move(remote_ip)});
  const LinkId id = link.id;
  if (access == Access::kBarredByProtectedMode) {
    Refuse(link, "the node is in protected mode; set requirepass, or protected-mode no, on it");
    Close(id, "barred");
  }
  return id;
}

void Gossip::OnConnected(LinkId id, SteadyTime now) {
  now_ = now;
  if (const auto link = links_.find(id); link != links_.end()) Greet(link->second);
}

void Gossip::OnFrame(LinkId id, std::string_view frame, SteadyTime now) {
  now_ = now;
  const auto found = links_.find(id);
  if (found == links_.end()) return;
  Link& link = found->second;
  ++traffic_.received;

  wire::BusMessage message;
  Status status = ParseFrame(frame, message);
  if (!status) return Close(id, status.error().message);
  if (link.stage == Link::Stage::kOpen) {
    status = OnMessage(link, message);
  } else if (link.stage == Link::Stage::kStranger) {
    status = OnGreeting(link, message);
  } else {
    status = OnAnswer(link, message);
  }
  if (!status) Close(id, status.error().message);
}

void Gossip::OnClosed(LinkId id, const std::string& cause, SteadyTime now) {
  now_ = now;
  if (links_.contains(id)) Forget(id, cause);
}

std::vector<LinkId> Gossip::LinksToPeers() const {
  std::vector<LinkId> links;
  for (const auto& [id, peer] : peers_) {
    if (peer.outbound && peer.status.linked) links.push_back(*peer.outbound);
  }
  return links;
}

PeerStatus Gossip::StatusOf(const NodeId& node) const {
  if (node == membership_.myself()) return {.linked = true};
  const auto peer = peers_.find(node);
  return peer == peers_.end() ? PeerStatus() : peer->second.status;
}

void Gossip::TendLinks() {
  std::vector<LinkId> overdue;
  size_t strangers = 0;
  for (auto& [id, link] : std::views::reverse(links_)) {
    if (link.stage == Link::Stage::kAdmitting &&
        membership_.stored_revision() >= link.admitted_at) {
      Welcome(link);
    }
    if (link.stage == Link::Stage::kOpen) continue;
    const bool is_surplus = link.remote.port == 0 && ++strangers > kStrangerLimit;
    if (is_surplus || now_ - link.began > HandshakeTimeout()) overdue.push_back(id);
  }
  for (const LinkId id : overdue) Close(id, "no answer within cluster-node-timeout");
}

void Gossip::TendPeer(const NodeId& id, const NodeAddress& address) {
  Peer& peer = peers_[id];
  const net::Endpoint bus_address{address.ip, address.bus_port};
  if (peer.outbound && links_.at(*peer.outbound).remote != bus_address) {
    Close(*peer.outbound, "it has a new address");
  } else if (const auto ping = peer.status.unanswered_ping;
             peer.outbound && ping && now_ - *ping > HandshakeTimeout()) {
    Close(*peer.outbound, "no heartbeat within cluster-node-timeout");
  }

  if (!peer.outbound) {
    if (now_ < peer.next_attempt || address.ip.empty()) return;
    Link& link = Dial(bus_address);
    link.peer = id;
    peer.outbound = link.id;
  }
  if (!peer.status.linked) return;

  Link& link = links_.at(*peer.outbound);
  if (announced_ < membership_.news_revision()) SendTopologyOnce(link);
  if (now_ >= peer.next_attempt && !peer.status.unanswered_ping) {
    wire::BusMessage message;
    message.set_ping(membership_.stored_digest());
    Send(link, message);
    peer.status.unanswered_ping = now_;
  }
}

Status Gossip::OnMessage(Link& link, const wire::BusMessage& message) {
  if (message.has_ping()) {
    wire::BusMessage answer;
    answer.set_pong(membership_.stored_digest());
    Send(link, answer);
    OnHeartbeat(link, message.ping());
  } else if (message.has_pong()) {
    OnHeartbeat(link, message.pong());
  } else if (message.has_piece()) {
    const Result<bool> is_whole = link.arriving.Add(message.piece());
    if (!is_whole) return is_whole.error();
    if (*is_whole) outbox_.publications.push_back(std::exchange(link.arriving, {}));
  } else if (message.has_topology()) {
    const Result<Topology> topology = Decode(message.topology());
    if (!topology) return topology.error();
    if (Status learnt = membership_.Learn(*topology); !learnt) return learnt;
    if (link.peer) catch_up_.OnLevelWith(*link.peer);
  }
  return {};
}

void Gossip::OnHeartbeat(Link& link, uint64_t digest) {
  if (digest != membership_.stored_digest()) {
    SendTopologyOnce(link);
  } else if (link.peer) {
    catch_up_.OnLevelWith(*link.peer);
  }

  const auto found = link.peer ? peers_.find(*link.peer) : peers_.end();
  if (found == peers_.end() || found->second.outbound != link.id) return;
  found->second = {.status = {.linked = true, .last_answer = now_},
                   .outbound = link.id,
                   .next_attempt = now_ + (node_timeout_ / 2)};
}

// A link loses nothing, so a peer that has been sent this topology on it has it, or soon will.
void Gossip::SendTopologyOnce(Link& link) {
  if (link.digest_sent == membership_.stored_digest()) return;
  link.digest_sent = membership_.stored_digest();
  wire::BusMessage message;
  Encode(membership_.stored(), *message.mutable_topology());
  Send(link, message);
}

Gossip::Link& Gossip::AddLink(Link::Stage stage, net::Endpoint remote) {
  const auto id = static_cast<LinkId>(++last_id_);
  return links_[id] = {.id = id, .stage = stage, .began = now_, .remote = std::move(remote)};
}

Gossip::Link& Gossip::Dial(const net::Endpoint& address) {
  Link& link = AddLink(Link::Stage::kDialling, address);
  outbox_.dials.push_back({link.id, address});
  return link;
}

void Gossip::Send(const Link& link, const wire::BusMessage& message) {
  outbox_.sends.push_back({link.id, message.SerializeAsString()});
  ++traffic_.sent;
}

void Gossip::Close(LinkId id, const std::string& cause) {
  outbox_.closes.push_back(id);
  Forget(id, cause);
}

void Gossip::Forget(LinkId id, const std::string& cause) {
  Link link = std::move(links_.extract(id).mapped());
  if (link.meeting) {
    Meeting& meeting = meetings_.at(*link.meeting);
    meeting.next_attempt = now_ + kTickPeriod;
    if (now_ >= meeting.retries_end) EndMeeting(link, Error(cause));
  }

  const auto found = link.peer ? peers_.find(*link.peer) : peers_.end();
  if (found == peers_.end() || found->second.outbound != id) return;
  auto& [node, peer] = *found;
  catch_up_.StopAwaiting(node);
  peer.outbound.reset();
  peer.status = {.last_answer = peer.status.last_answer};
  peer.next_attempt = now_ + peer.backoff;
  peer.backoff = std::clamp(peer.backoff * 2, kTickPeriod, kLongestBackoff);
  // A link that comes straight back is not worth a line, nor is the same cause twice.
  if (peer.backoff == kLongestBackoff && std::exchange(peer.last_complaint, cause) != cause) {
    outbox_.warnings.push_back(fmt::format("No bus link to node {} at {}: {}", node.ToString(),
                                           link.remote.ToString(), cause));
  }
}

Milliseconds Gossip::HandshakeTimeout() const {
  return std::max(node_timeout_, kShortestHandshakeTimeout);
}

}  // namespace shoal::cluster
