// The simulated network.

#include <algorithm>

#include "tests/sim/cluster/simulation.h"

namespace shoal::test {
namespace {

constexpr Milliseconds kRetransmissionPause{200};
constexpr Seconds kConnectRetryPause{1};

}  // namespace

void Simulation::Cut(Host from, Host to) {
  Trace(from, fmt::format("cannot send to host {}", to));
  cuts_.emplace(from, to);
}

void Simulation::Isolate(const std::vector<Host>& hosts) {
  for (const Host inside : hosts) Trace(inside, "is on the far side of a partition");
  for (const Host outside : all()) {
    if (std::ranges::count(hosts, outside) > 0) continue;
    for (const Host inside : hosts) cuts_.insert({{inside, outside}, {outside, inside}});
  }
}

void Simulation::MendCuts() {
  Trace(0, "all cuts are mended");
  cuts_.clear();
  Retransmit();
}

void Simulation::Carry(Host host, const cluster::Outbox& outbox) {
  const Machine& machine = hosts_[host];
  Process& process = *machine.process;
  for (const cluster::Outbox::Dial& dial : outbox.dials) {
    process.wires[dial.link] =
        std::make_shared<Wire>(host, dial.address.port - 1, machine.process, dial.link);
    AfterIn(host, Delay(), [this, host, dial](Process& dialler) {
      Connect(host, dialler, dial.link, dial.address);
    });
  }
  for (const auto& [link, frame] : outbox.sends) {
    if (options_.checks_frames) referee_.OnSent(frame, machine.state_file);
    traffic_.bytes += sizeof(uint32_t) + frame.size();
    ++traffic_.frames;
    if (process.wires.contains(link)) Transmit(process.wires.at(link), frame);
  }
  for (const cluster::LinkId link : outbox.closes) {
    const auto wire = process.wires.extract(link);
    if (wire && !wire.mapped()->receiver.expired()) Transmit(wire.mapped(), std::nullopt);
  }
  for (const auto& [meeting, outcome] : outbox.meetings) {
    if (!outcome) failed_meetings_.push_back(outcome.error().message);
  }
  for (const std::string& notice : outbox.notices) Trace(host, notice);
  if (!outbox.seen_ip.empty()) process.member.membership().MoveTo(outbox.seen_ip);
}

bool Simulation::CanTalk(Host one, Host other) const {
  return !cuts_.contains({one, other}) && !cuts_.contains({other, one});
}

void Simulation::Connect(Host from, Process& dialler, cluster::LinkId link,
                         const net::Endpoint& address) {
  if (!dialler.wires.contains(link)) return;
  const std::shared_ptr<Wire> out = dialler.wires.at(link);
  const Machine& target = hosts_[out->to];
  if (target.ip != address.host) return;
  if (!CanTalk(from, out->to) || target.is_dark || now_ < target.paused_until) {
    return AfterIn(from, kConnectRetryPause,
                   [=, this](Process& same) { Connect(from, same, link, address); });
  }
  if (!IsUp(out->to)) {
    dialler.wires.erase(link);
    return dialler.member.gossip().OnRefused(link, "refused", now_);
  }

  const auto accept = [&](Process& acceptor) {
    out->receiver = target.process;
    out->receivers_link = acceptor.member.gossip().OnAccepted(
        hosts_[from].ip, cluster::Gossip::Access::kAllowed, now_);
    acceptor.wires[out->receivers_link] = std::make_shared<Wire>(
        out->to, from, target.process, out->receivers_link, hosts_[from].process, link);
  };
  out->to == from ? accept(dialler) : Step(out->to, accept);
  dialler.member.gossip().OnConnected(link, now_);
}

void Simulation::Transmit(const std::shared_ptr<Wire>& wire, std::optional<std::string> frame) {
  wire->in_flight.push_back(std::move(frame));
  After(Delay(), [this, wire] { Deliver(wire); });
}

void Simulation::Deliver(const std::shared_ptr<Wire>& wire) {
  const Machine& target = hosts_[wire->to];
  if (target.is_dark || cuts_.contains({wire->from, wire->to})) return held_.push_back(wire);
  const std::shared_ptr<Process> receiver = wire->receiver.lock();
  if (!receiver && !wire->sender.expired() && CanTalk(wire->from, wire->to)) {
    // The host knows nothing of the connection, and says so.
    AfterIn(wire->from, Delay(),
            [this, wire](Process& sender) { CloseLink(sender, wire->senders_link); });
  }
  if (!receiver || !receiver->wires.contains(wire->receivers_link)) return;
  if (now_ < target.paused_until) {
    return After(std::chrono::ceil<Milliseconds>(target.paused_until - now_) + Delay(),
                 [this, wire] { Deliver(wire); });
  }

  const std::optional<std::string> frame = std::move(wire->in_flight.front());
  wire->in_flight.erase(wire->in_flight.begin());
  Step(wire->to, [&](Process& process) {
    frame ? process.member.gossip().OnFrame(wire->receivers_link, *frame, now_)
          : CloseLink(process, wire->receivers_link);
  });
}

void Simulation::CloseLink(Process& process, cluster::LinkId link) {
  process.wires.erase(link);
  process.member.gossip().OnClosed(link, "closed by the peer", now_);
}

void Simulation::Retransmit() {
  for (const std::shared_ptr<Wire>& wire : std::exchange(held_, {}))
    After(Milliseconds(random_.Below(kRetransmissionPause.count())),
          [this, wire] { Deliver(wire); });
}

}  // namespace shoal::test
