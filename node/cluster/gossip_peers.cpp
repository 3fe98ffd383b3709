// Keeping a link to each peer, and noticing when that fails.

#include <algorithm>

#include "node/cluster/gossip.h"
#include "proto/bus.pb.h"

namespace shoal::cluster {
namespace {

constexpr Milliseconds kLongestBackoff{1000};
// The first may be accepted by a process that has yet to close its port.
constexpr uint8_t kHastyDials = 2;

// A silent peer is suspected a timeout after the first ping that it misses. Only what primaries
// make of each other starts an election, so only they hurry.
Milliseconds PingPause(Milliseconds timeout, bool is_between_primaries) {
  constexpr Milliseconds kLongestBetweenPrimaries{2000};
  return is_between_primaries ? std::min(timeout / 5, kLongestBetweenPrimaries) : timeout / 2;
}

}  // namespace

void Gossip::PingSoon() {
  for (auto& [id, peer] : peers_) peer.is_owed_ping = true;
}

void Gossip::PingSoon(const NodeId& node) {
  if (const auto peer = peers_.find(node); peer != peers_.end()) peer->second.is_owed_ping = true;
}

const PeerStatus& Gossip::StatusOf(const NodeId& node) const {
  static constexpr PeerStatus kOfItself{.linked = true, .last_heard = SteadyTime::max()};
  static constexpr PeerStatus kOfStranger;
  if (const auto peer = peers_.find(node); peer != peers_.end()) return peer->second.status;
  return node == membership_.myself() ? kOfItself : kOfStranger;
}

bool Gossip::misses_peers() const {
  return std::ranges::any_of(peers_, [](const auto& peer) { return !peer.second.status.linked; });
}

void Gossip::ListPeers() {
  const Topology& topology = membership_.stored();
  if (membership_.is_resetting()) return;
  is_primary_ = topology.IsPrimary(membership_.myself());

  for (const auto& [id, record] : topology.nodes) {
    if (id == membership_.myself()) continue;
    Peer& peer = peers_[id];
    peer.is_primary = topology.shards.at(record.shard).primary == id;
    net::Endpoint address{record.address.ip, record.address.bus_port};
    if (peer.address == address) continue;
    peer.address = std::move(address);
    peer.found_at.reset();
    peer.was_linked = peer.status.refuses = peer.status.linked = false;
    if (peer.outbound) Close(*peer.outbound, "it has a new address");
    peer.next_dial = {};
  }

  for (const auto& [id, incarnation] : topology.forgotten) {
    if (topology.nodes.contains(id)) continue;
    const auto gone = peers_.extract(id);
    if (!gone) continue;
    catch_up_.StopAwaiting(id);
    if (const auto outbound = gone.mapped().outbound) Close(*outbound, "forgotten");
    if (inbound_.contains(id)) Close(inbound_.at(id), "forgotten");
  }
}

// This node has not been running, so their answers may be waiting to be read.
void Gossip::ExcusePeers(SteadyTime::duration stall) {
  for (auto& [id, peer] : peers_) {
    if (auto& since = peer.status.unanswered_since) since = std::min(*since + stall, now_);
  }
}

void Gossip::TendPeer(const NodeId& id, Peer& peer) {
  PeerStatus& status = peer.status;
  if (const std::optional<SteadyTime> since = status.unanswered_since) {
    peer.is_silent |= now_ - std::max(*since, status.last_heard) > settings_.timeout();
    Judge(id, peer);
    if (peer.outbound && peer.ping_sent_at && now_ - *since > HandshakeTimeout())
      Close(*peer.outbound, "no heartbeat within cluster-node-timeout");
  }
  if (!peer.outbound) return DialPeer(id, peer);
  const Milliseconds pause = PingPause(settings_.timeout(), is_primary_ && peer.is_primary);
  if (!status.linked || peer.ping_sent_at ||
      (!peer.is_owed_ping && now_ < status.last_answered_question + pause))
    return;

  wire::BusMessage message;
  Describe(*message.mutable_ping(), std::nullopt);
  Send(links_.at(*peer.outbound), message);
  peer.ping_sent_at = status.unanswered_since = now_;
  peer.is_owed_ping = false;
}

void Gossip::DialPeer(const NodeId& id, Peer& peer) {
  if (now_ < peer.next_dial || peer.address.host.empty()) return;
  Link& link = Dial(peer.found_at.value_or(peer.address));
  link.peer = id;
  peer.outbound = link.id;
  if (!peer.status.unanswered_since) peer.status.unanswered_since = now_;
}

// It has been heard from, so there is no need to wait out a pause, or the kernel's retries.
void Gossip::DialSoon(Peer& peer) {
  if (peer.status.linked) return;
  if (peer.outbound) {
    const Link& link = links_.at(*peer.outbound);
    if (link.stage != Link::Stage::kDialling || now_ - link.began < kLongestBackoff) return;
    peer.hasty_dials = 0;
    Close(link.id, "no answer");
  }
  peer.next_dial = {};
}

void Gossip::Describe(wire::Heartbeat& heartbeat, const std::optional<NodeId>& asker) {
  heartbeat.set_digest(membership_.stored_digest());
  listener_.Describe(heartbeat, asker);
}

void Gossip::OnHeard(const Link& link) {
  Peer* peer = PeerOf(link);
  if (peer == nullptr || !link.peer) return;
  peer->status.last_heard = now_;
  peer->is_silent = false;
  Judge(*link.peer, *peer);
}

void Gossip::OnHeartbeat(Link& link, const wire::Heartbeat& heartbeat) {
  CompareDigest(link, heartbeat.digest());
  Peer* peer = PeerOf(link);
  if (peer == nullptr || !link.peer) return;
  PeerStatus& status = peer->status;
  status.offset = heartbeat.offset();
  status.lacks_data = heartbeat.lacks_data();
  status.is_loading = heartbeat.is_loading();
  if (peer->outbound != link.id) return;

  status.linked = peer->was_linked = true;
  status.unanswered_since.reset();
  status.last_answer = now_;
  status.last_answered_question =
      std::exchange(peer->ping_sent_at, std::nullopt).value_or(link.began);
  if (heartbeat.digest() == membership_.stored_digest())
    status.last_agreement = status.last_answered_question;
  peer->backoff = {};
  peer->last_complaint.clear();
  listener_.OnAnswer(*link.peer, heartbeat);
}

void Gossip::OnLinkLost(const Link& link, const std::string& cause) {
  Peer* peer = PeerOf(link);
  if (peer == nullptr || !link.peer) return;
  Judge(*link.peer, *peer);
  if (peer->outbound != link.id) return;

  catch_up_.StopAwaiting(*link.peer);
  peer->outbound.reset();
  peer->ping_sent_at.reset();
  if (!peer->status.linked) peer->found_at.reset();
  if (std::exchange(peer->status.linked, false) && now_ - link.began >= kTickPeriod)
    peer->hasty_dials = kHastyDials;
  if (peer->hasty_dials > 0 && !peer->status.refuses) {
    --peer->hasty_dials;
    peer->next_dial = {};
    return DialPeer(*link.peer, *peer);
  }
  peer->hasty_dials = 0;
  peer->next_dial = now_ + peer->backoff;
  peer->backoff = std::clamp(peer->backoff * 2, kTickPeriod, kLongestBackoff);

  // A link that comes straight back is not worth a line, nor is the same cause twice.
  if (peer->backoff == kLongestBackoff && std::exchange(peer->last_complaint, cause) != cause) {
    outbox_.warnings.push_back(fmt::format("No bus link to node {} at {}: {}",
                                           link.peer->ToString(), link.remote.ToString(), cause));
  }
}

void Gossip::Judge(const NodeId& id, Peer& peer) {
  Suspicion suspicion = Suspicion::kNone;
  if (peer.is_silent) {
    suspicion = Suspicion::kSilent;
  } else if (peer.status.refuses && settings_.fails_over_on_refusal && !inbound_.contains(id)) {
    suspicion = Suspicion::kRefusing;
  }
  if (std::exchange(peer.status.suspicion, suspicion) != suspicion)
    listener_.OnSuspicionChanged(id);
}

Gossip::Peer* Gossip::PeerOf(const Link& link) {
  const auto found = link.peer ? peers_.find(*link.peer) : peers_.end();
  return found != peers_.end() ? &found->second : nullptr;
}

}  // namespace shoal::cluster
