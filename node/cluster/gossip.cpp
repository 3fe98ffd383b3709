#include "node/cluster/gossip.h"

#include <algorithm>
#include <ranges>

#include "node/cluster/bus_codec.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Milliseconds kShortestHandshakeTimeout{1000};

}  // namespace

Gossip::Gossip(Membership& membership, const ClusterSettings& settings, Listener& listener)
    : membership_(membership), settings_(settings), listener_(listener), catch_up_(membership) {
  ListPeers();
}

void Gossip::Tick(SteadyTime now) {
  now_ = now;
  const auto pause = now - std::exchange(last_tick_, now).value_or(now);
  if (pause > 2 * kTickPeriod) ExcusePeers(pause - kTickPeriod);
  for (int64_t* allowance : {&ask_allowance_, &send_allowance_}) {
    *allowance =
        std::min(*allowance + (kEntriesPerSecond * kTickPeriod / Seconds(1)), kEntriesPerSecond);
  }

  catch_up_.Tick(now);
  TendHandshakes();
  for (auto& [id, peer] : peers_) TendPeer(id, peer);
  for (auto& [id, meeting] : meetings_) {
    if (!meeting.next_attempt || *meeting.next_attempt > now) continue;
    meeting.next_attempt.reset();
    Dial(meeting.address).meeting = id;
  }
}

void Gossip::OnStored(SteadyTime now) {
  now_ = now;
  TendHandshakes();
  ListPeers();
  if (const std::optional<Topology> news = membership_.TakeNews()) {
    wire::BusMessage message;
    Encode(*news, *message.mutable_news());
    Broadcast(message);
  }
  for (auto& [id, peer] : peers_) {
    if (!peer.outbound) DialPeer(id, peer);
  }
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

void Gossip::Probe(const net::Endpoint& bus_address, SteadyTime now) {
  now_ = now;
  const auto is_under_way = [&](LinkId id) { return links_.at(id).remote == bus_address; };
  if (std::ranges::none_of(std::views::keys(handshakes_), is_under_way)) Dial(bus_address);
}

void Gossip::Leave() {
  peers_.clear();
  catch_up_ = CatchUp(membership_);
  while (!links_.empty()) Close(links_.begin()->first, "the node has been reset");
}

LinkId Gossip::OnAccepted(std::string remote_ip, Access access, SteadyTime now) {
  now_ = now;
  const Link& link = AddLink(Link::Stage::kStranger, {std::move(remote_ip)});
  const LinkId id = link.id;
  if (access == Access::kBarredByProtectedMode) {
    Refuse(link, "the node is in protected mode; set cluster-secret, or protected-mode no, on it");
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
    OnHeard(link);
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

void Gossip::OnRefused(LinkId id, const std::string& cause, SteadyTime now) {
  const auto link = links_.find(id);
  if (Peer* peer = link != links_.end() ? PeerOf(link->second) : nullptr)
    peer->status.refuses = peer->was_linked;
  OnClosed(id, cause, now);
}

void Gossip::SendTo(const NodeId& peer, const wire::BusMessage& message) {
  if (const Link* link = LinkTo(peer)) Send(*link, message);
}

void Gossip::Broadcast(const wire::BusMessage& message) {
  for (const auto& [id, peer] : peers_) SendTo(id, message);
}

void Gossip::CompareWith(const NodeId& peer) {
  if (const Link* link = LinkTo(peer)) Ask(*link);
}

std::vector<LinkId> Gossip::LinksToPeers() const {
  std::vector<LinkId> links;
  for (const auto& [id, peer] : peers_) {
    if (peer.outbound && peer.status.linked) links.push_back(*peer.outbound);
  }
  return links;
}

std::vector<Gossip::LinkReport> Gossip::OpenLinks() const {
  std::vector<LinkReport> open;
  for (const auto& [id, link] : links_) {
    if (link.stage == Link::Stage::kOpen && link.peer)
      open.push_back({*link.peer, id, link.is_outbound(), link.began});
  }
  return open;
}

void Gossip::TendHandshakes() {
  std::vector<LinkId> overdue;
  size_t strangers = 0;
  for (const auto& [id, handshake] : std::views::reverse(handshakes_)) {
    Link& link = links_.at(id);
    if (link.stage == Link::Stage::kAdmitting &&
        membership_.stored_revision() >= handshake.admitted_at) {
      Welcome(link);
    }
    const bool is_surplus = !link.is_outbound() && ++strangers > kStrangerLimit;
    if (is_surplus || now_ - link.began > HandshakeTimeout()) overdue.push_back(id);
  }
  for (const LinkId id : overdue) Close(id, "no answer within cluster-node-timeout");
}

Status Gossip::OnMessage(Link& link, const wire::BusMessage& message) {
  if (message.has_topology()) return OnTopology(link, message.topology(), Topology::Extent::kWhole);
  if (message.has_news()) return OnTopology(link, message.news(), Topology::Extent::kPart);
  if (message.has_ping()) {
    wire::BusMessage answer;
    Describe(*answer.mutable_pong(), link.peer);
    Send(link, answer);
    OnHeartbeat(link, message.ping());
  } else if (message.has_pong()) {
    OnHeartbeat(link, message.pong());
  } else if (message.has_ask()) {
    SendTopologyOnce(link);
  } else if (message.has_piece()) {
    const Result<bool> is_whole = link.arriving.Add(message.piece());
    if (!is_whole) return is_whole.error();
    if (*is_whole) outbox_.publications.push_back(std::exchange(link.arriving, {}));
  } else if (link.peer && membership_.current().nodes.contains(*link.peer)) {
    listener_.OnMessage(*link.peer, message);
  }
  return {};
}

Status Gossip::OnTopology(Link& link, const wire::Topology& message, Topology::Extent extent) {
  const Result<Topology> theirs = Decode(message, extent);
  if (!theirs) return theirs.error();
  if (Status learnt = membership_.Learn(*theirs, extent); !learnt) return learnt;
  if (extent == Topology::Extent::kPart) return {};
  if (link.peer) catch_up_.OnLevelWith(*link.peer);
  if (*theirs != membership_.current()) SendTopologyOnce(link);
  return {};
}

void Gossip::CompareDigest(Link& link, uint64_t digest) {
  if (digest != membership_.stored_digest()) {
    Ask(link);
  } else if (link.peer) {
    catch_up_.OnLevelWith(*link.peer);
  }
}

void Gossip::Ask(const Link& link) {
  if (!Afford(ask_allowance_)) return;
  wire::BusMessage message;
  message.mutable_ask();
  Send(link, message);
}

// A link loses nothing, so a peer that has been sent this topology on it has it, or soon will.
void Gossip::SendTopologyOnce(Link& link) {
  if (link.digest_sent == membership_.stored_digest() || !Afford(send_allowance_)) return;
  link.digest_sent = membership_.stored_digest();
  wire::BusMessage message;
  Encode(membership_.stored(), *message.mutable_topology());
  Send(link, message);
}

bool Gossip::Afford(int64_t& allowance) {
  if (allowance <= 0) return false;
  allowance -= static_cast<int64_t>(membership_.stored().entry_count());
  return true;
}

// By choice the one that the peer has dialled: published messages take the other.
Gossip::Link* Gossip::LinkTo(const NodeId& peer) {
  if (const auto inbound = inbound_.find(peer); inbound != inbound_.end())
    return &links_.at(inbound->second);
  const auto found = peers_.find(peer);
  if (found == peers_.end()) return nullptr;
  const std::optional<LinkId>& outbound = found->second.outbound;
  return outbound && found->second.status.linked ? &links_.at(*outbound) : nullptr;
}

Gossip::Link& Gossip::AddLink(Link::Stage stage, net::Endpoint remote) {
  const auto id = static_cast<LinkId>(++last_id_);
  handshakes_[id] = {};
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
  handshakes_.erase(id);
  if (link.meeting) {
    Meeting& meeting = meetings_.at(*link.meeting);
    meeting.next_attempt = now_ + kTickPeriod;
    if (now_ >= meeting.retries_end) EndMeeting(link, Error(cause));
  }

  if (link.peer && !link.is_outbound()) inbound_.erase(*link.peer);
  OnLinkLost(link, cause);
}

Milliseconds Gossip::HandshakeTimeout() const {
  return std::max(settings_.timeout(), kShortestHandshakeTimeout);
}

}  // namespace shoal::cluster
