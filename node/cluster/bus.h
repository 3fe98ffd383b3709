// Carries Gossip's frames over TCP. It decides nothing but who may connect.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/net/frame_link.h"
#include "common/net/listener.h"
#include "node/cluster/cluster_settings.h"
#include "node/cluster/gossip.h"
#include "node/cluster/trust.h"

namespace shoal::cluster {

class Bus : Pinned {
 public:
  // Until a link is open: a frame, which has room for the largest topology; and the unfinished
  // frames of all such links together.
  static constexpr size_t kHandshakeFrameLimit = size_t{12} << 20;
  static constexpr size_t kHandshakeBudget = size_t{32} << 20;

  // Gives the state machine an event, at the time that it passes on, and acts on the result.
  using Event = FunctionRef<void(Gossip&, SteadyTime)>;
  using Step = std::function<void(Event)>;

  Bus(net::EventLoop& loop, const ClusterSettings& settings, const net::ListenPolicy& policy,
      const Trust& trust, Step step);

  Status Listen(uint16_t port) {
    return listener_.ListenOnTcp(policy_, port, trust_.tls().ForBus());
  }
  bool ListensOn(const std::string& ip) const;

  // Dials, sends and closes as the outbox says.
  void Carry(const Outbox& outbox);

  // Behind all that Gossip sends. Fails if the peer is too far behind with such frames.
  bool Publish(LinkId id, const net::FrameLink::Frames& frames) {
    return links_.at(id)->SendWhenFree(frames);
  }

  // Links from other hosts may be older than the need for a proof.
  void CloseUnproved();

  size_t QueuedBytesOf(LinkId id) const { return links_.at(id)->queued_bytes(); }

 private:
  void Accept(net::Accepted accepted);
  net::FrameLink::Events EventsOf(LinkId id, const std::string& ip);
  void Remove(LinkId id);
  void OnClosed(LinkId id, const std::string& ip, const net::Break& ending);
  std::string SourceIpFor(const std::string& target_ip) const;

  net::EventLoop& loop_;
  const ClusterSettings& settings_;
  const net::ListenPolicy& policy_;
  const Trust& trust_;
  Step step_;
  SteadyTime next_warning_;
  std::shared_ptr<net::FrameLink::Allowance> allowance_;
  net::Listener listener_;
  std::map<LinkId, std::unique_ptr<net::FrameLink>> links_;
  std::map<LinkId, std::string> unproved_;  // With their IP addresses.
};

}  // namespace shoal::cluster
