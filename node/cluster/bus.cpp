#include "node/cluster/bus.h"

namespace shoal::cluster {

Bus::Bus(net::EventLoop& loop, Gossip& gossip, const ClusterSettings& settings,
         const net::ListenPolicy& policy, const Clock& clock, std::function<void()> after_event)
    : loop_(loop),
      gossip_(gossip),
      settings_(settings),
      policy_(policy),
      clock_(clock),
      after_event_(std::move(after_event)),
      listener_(loop, [this](net::Accepted accepted) { Accept(std::move(accepted)); }) {}

void Bus::Carry(const Outbox& outbox) {
  for (const auto& [id, address] : outbox.dials) {
    links_[id] =
        std::make_unique<net::FrameLink>(loop_, address, SourceIpFor(address.host), EventsOf(id));
  }
  for (const auto& [id, frame] : outbox.sends) links_.at(id)->Send(frame);
  for (const LinkId id : outbox.closes) links_.erase(id);
}

void Bus::Accept(net::Accepted accepted) {
  using enum Gossip::Access;
  const LinkId id = gossip_.OnAccepted(accepted.remote.host,
                                       policy_.Admits(accepted) ? kAllowed : kBarredByProtectedMode,
                                       clock_.Steady());
  links_[id] = std::make_unique<net::FrameLink>(loop_, std::move(accepted), EventsOf(id));
  after_event_();
}

net::FrameLink::Events Bus::EventsOf(LinkId id) {
  const auto connected = [this, id] {
    gossip_.OnConnected(id, clock_.Steady());
    after_event_();
  };
  const auto received = [this, id](std::string_view frame) {
    gossip_.OnFrame(id, frame, clock_.Steady());
    after_event_();
  };
  const auto closed = [this, id](const std::string& cause) {
    links_.erase(id);
    gossip_.OnClosed(id, cause, clock_.Steady());
    after_event_();
  };
  return {connected, received, closed};
}

// A peer learns this node's address from the connection, so it should be one that is listened on.
std::string Bus::SourceIpFor(const std::string& target_ip) const {
  if (!settings_.source_ip.empty()) return settings_.source_ip;
  for (const std::string& ip : listener_.bound_ips()) {
    if (net::IsIpv6(ip) != net::IsIpv6(target_ip)) continue;
    if (net::IsWildcard(ip)) break;
    if (net::IsLoopback(ip) == net::IsLoopback(target_ip)) return ip;
  }
  return "";
}

}  // namespace shoal::cluster
