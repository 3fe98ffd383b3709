#include "node/cluster/bus.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/net/routes.h"

namespace shoal::cluster {

Bus::Bus(net::EventLoop& loop, const ClusterSettings& settings, const net::ListenPolicy& policy,
         const Trust& trust, Step step)
    : loop_(loop),
      settings_(settings),
      policy_(policy),
      trust_(trust),
      step_(std::move(step)),
      allowance_(std::make_shared<net::FrameLink::Allowance>(
          net::FrameLink::Allowance{kHandshakeFrameLimit, kHandshakeBudget})),
      listener_(loop, [this](net::Accepted accepted) { Accept(std::move(accepted)); }) {}

bool Bus::ListensOn(const std::string& ip) const {
  return std::ranges::any_of(listener_.bound_ips(), [&](const std::string& bound) {
    return bound == ip || (net::IsWildcard(bound) && net::IsIpv6(bound) == net::IsIpv6(ip) &&
                           net::IsOfThisHost(ip));
  });
}

void Bus::Carry(const Outbox& outbox) {
  for (const auto& [id, address] : outbox.dials) {
    const net::Origin origin{SourceIpFor(address.host), trust_.tls().cluster_context()};
    links_[id] = std::make_unique<net::FrameLink>(loop_, address, origin, trust_.secret(),
                                                  allowance_, EventsOf(id, address.host));
  }
  for (const LinkId id : outbox.opened) links_.at(id)->Trust();
  for (const auto& [id, frame] : outbox.sends) links_.at(id)->Send(frame);
  for (const LinkId id : outbox.closes) Remove(id);
}

void Bus::Accept(net::Accepted accepted) {
  using enum Gossip::Access;
  const std::string& ip = accepted.remote.host;
  const bool is_allowed = trust_.asks_for_proof() || policy_.Admits(accepted);
  step_([&](Gossip& gossip, SteadyTime now) {
    const LinkId id = gossip.OnAccepted(ip, is_allowed ? kAllowed : kBarredByProtectedMode, now);
    links_[id] = std::make_unique<net::FrameLink>(loop_, std::move(accepted.socket),
                                                  trust_.secret(), allowance_, EventsOf(id, ip));
  });
}

net::FrameLink::Events Bus::EventsOf(LinkId id, const std::string& ip) {
  const auto connected = [this, id] {
    step_([&](Gossip& gossip, SteadyTime now) { gossip.OnConnected(id, now); });
  };
  if (!trust_.asks_for_proof() && !net::IsLoopback(ip)) unproved_[id] = ip;
  const auto received = [this, id](std::string_view frame) {
    if (unproved_.contains(id) && trust_.needs_proof()) return CloseUnproved();
    step_([&](Gossip& gossip, SteadyTime now) { gossip.OnFrame(id, frame, now); });
  };
  return {connected, received, std::bind_front(&Bus::OnClosed, this, id, ip)};
}

void Bus::CloseUnproved() {
  while (!unproved_.empty() && trust_.needs_proof()) {
    const auto [id, ip] = *unproved_.begin();
    OnClosed(id, ip,
             {net::Break::Kind::kUntrusted,
              "it began without `cluster-secret` or `tls-cluster`, and this node has a password"});
  }
}

void Bus::Remove(LinkId id) {
  links_.erase(id);
  unproved_.erase(id);
}

void Bus::OnClosed(LinkId id, const std::string& ip, const net::Break& ending) {
  constexpr Seconds kWarningPause{10};
  Remove(id);
  step_([&](Gossip& gossip, SteadyTime now) {
    if (ending.kind == net::Break::Kind::kUntrusted && now >= next_warning_) {
      next_warning_ = now + kWarningPause;
      Log(LogLevel::kWarning, "Closed a bus link with {}: {}", ip, ending.cause);
    }
    ending.kind == net::Break::Kind::kRefused ? gossip.OnRefused(id, ending.cause, now)
                                              : gossip.OnClosed(id, ending.cause, now);
  });
}

// A peer learns this node's address from the connection, so it should be one that is listened on
// and, of those, the one on the peer's network.
std::string Bus::SourceIpFor(const std::string& target_ip) const {
  if (!settings_.source_ip.empty()) return settings_.source_ip;
  if (const auto routed = net::RoutedSourceIp(target_ip); routed && ListensOn(*routed))
    return *routed;
  for (const std::string& ip : listener_.bound_ips()) {
    if (net::IsIpv6(ip) != net::IsIpv6(target_ip)) continue;
    if (net::IsWildcard(ip)) break;
    if (net::IsLoopback(ip) == net::IsLoopback(target_ip)) return ip;
  }
  return "";
}

}  // namespace shoal::cluster
