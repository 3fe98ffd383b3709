#include "tests/sim/simulation.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "proto/bus.pb.h"
#include "tests/topologies.h"

namespace shoal::test {
namespace {

using namespace cluster;

constexpr Milliseconds kRetransmissionPause{200};

// A host is found by its port. Its IP address is for it to learn.
NodeAddress NodeAddressOf(Simulation::Host host) {
  const auto port = static_cast<uint16_t>(host + 1);
  return {.port = port, .bus_port = port};
}

std::string IpOf(Simulation::Host host) {
  return fmt::format("10.0.{}.{}", host / 256, host % 256);
}

const wire::Topology* TopologyIn(const wire::BusMessage& message) {
  if (message.has_topology()) return &message.topology();
  if (message.has_meet()) return &message.meet().topology();
  if (message.has_offer()) return &message.offer().topology();
  return message.welcome().has_topology() ? &message.welcome().topology() : nullptr;
}

}  // namespace

Simulation::Process::Process(SavedState saved, const NodeAddress& address)
    : membership(std::move(saved), address), gossip(membership, kNodeTimeout) {}

Simulation::Simulation(size_t hosts, Random& random) : random_(random), hosts_(hosts) {
  for (const Host host : all()) Replace(host);
}

void Simulation::Meet(Host from, Host to) {
  hosts_[from].process->gossip.Meet({IpOf(to), NodeAddressOf(to).bus_port},
                                    Gossip::Patience::kUntilTimeout, now_);
  Settle(from);
}

Status Simulation::AddSlots(Host host, const SlotSet& slots) {
  Status status = hosts_[host].process->membership.AddSlots(slots);
  Settle(host);
  return status;
}

Status Simulation::DeleteSlots(Host host, const SlotSet& slots) {
  Status status = hosts_[host].process->membership.DeleteSlots(slots);
  Settle(host);
  return status;
}

void Simulation::Crash(Host host) {
  const std::shared_ptr<Process> process = std::move(hosts_[host].process);
  // A process that dies closes its links. A host that dies says nothing.
  if (random_.OneIn(2)) return;
  for (const auto& [link, wire] : process->wires) Transmit(wire, std::nullopt);
}

void Simulation::Restart(Host host) {
  hosts_[host].process =
      std::make_shared<Process>(*DecodeStateFile(hosts_[host].disk), NodeAddressOf(host));
  Tick(host);
}

void Simulation::Replace(Host host) {
  hosts_[host].disk = EncodeStateFile(NewNode(random_.Next(), NodeAddressOf(host)));
  Restart(host);
}

void Simulation::Heal() {
  cuts_.clear();
  for (const Host host : all()) {
    hosts_[host].disk_fails = false;
    if (!IsUp(host)) Restart(host);
  }
}

void Simulation::RunFor(Milliseconds span) {
  const SteadyTime end = now_ + span;
  while (!events_.empty() && events_.begin()->first <= end) {
    const auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
  }
  now_ = end;
}

bool Simulation::Agree(const std::vector<Host>& hosts) const {
  const Topology& expected = TopologyOf(hosts.front());
  return std::ranges::all_of(hosts, [&](Host host) {
    const auto is_linked = [&](Host peer) {
      return GossipOf(host).StatusOf(MembershipOf(peer).myself()).linked;
    };
    return TopologyOf(host) == expected && MembershipOf(host).stored() == expected &&
           std::ranges::all_of(hosts, is_linked);
  });
}

std::vector<Simulation::Host> Simulation::all() const {
  std::vector<Host> hosts(size());
  std::iota(hosts.begin(), hosts.end(), Host{0});
  return hosts;
}

void Simulation::After(Milliseconds delay, std::function<void()> event) {
  events_.emplace(now_ + delay, std::move(event));
}

void Simulation::AfterIn(Host host, Milliseconds delay, std::function<void(Process&)> event) {
  After(delay, [this, host, event = std::move(event), weak = std::weak_ptr(hosts_[host].process)] {
    if (const std::shared_ptr<Process> process = weak.lock()) {
      event(*process);
      Settle(host);
    }
  });
}

void Simulation::Tick(Host host) {
  AfterIn(host, Gossip::kTickPeriod, [this, host](Process& process) {
    process.gossip.Tick(now_);
    Tick(host);
  });
}

void Simulation::Settle(Host host) {
  Process& process = *hosts_[host].process;
  const Outbox outbox = process.gossip.TakeOutbox();
  for (const auto& [link, address] : outbox.dials) {
    const Host to = address.port - 1;
    EXPECT_EQ(address.host, IpOf(to));
    Dial(host, link, to);
  }
  for (const auto& [link, frame] : outbox.sends) {
    CheckSpeaksOnlyOfWhatIsStored(host, frame);
    bytes_sent_ += sizeof(uint32_t) + frame.size();
    Transmit(process.wires.at(link), frame);
  }
  for (const LinkId link : outbox.closes)
    Transmit(process.wires.extract(link).mapped(), std::nullopt);
  for (const auto& [meeting, outcome] : outbox.meetings) {
    if (!outcome) failed_meetings_.push_back(outcome.error().message);
  }
  if (auto contents = process.membership.BeginStore()) Store(host, std::move(*contents));
}

void Simulation::Dial(Host from, LinkId link, Host to) {
  const auto out = hosts_[from].process->wires[link] = std::make_shared<Wire>(from, to);
  AfterIn(from, Latency(), [=, this](Process& dialler) {
    if (cuts_.contains({from, to}) || cuts_.contains({to, from}) || !dialler.wires.contains(link))
      return;
    if (!IsUp(to)) {
      dialler.wires.erase(link);
      return dialler.gossip.OnClosed(link, "refused", now_);
    }
    Process& acceptor = *hosts_[to].process;
    out->receiver = hosts_[to].process;
    out->receivers_link = acceptor.gossip.OnAccepted(IpOf(from), Gossip::Access::kAllowed, now_);
    acceptor.wires[out->receivers_link] =
        std::make_shared<Wire>(to, from, hosts_[from].process, link);
    dialler.gossip.OnConnected(link, now_);
  });
}

void Simulation::Transmit(const std::shared_ptr<Wire>& wire, std::optional<std::string> frame) {
  wire->in_flight.push_back(std::move(frame));
  After(Latency(), [this, wire] { Deliver(wire); });
}

void Simulation::Deliver(const std::shared_ptr<Wire>& wire) {
  const std::shared_ptr<Process> receiver = wire->receiver.lock();
  if (!receiver || !receiver->wires.contains(wire->receivers_link)) return;
  if (cuts_.contains({wire->from, wire->to})) {
    return After(kRetransmissionPause, [this, wire] { Deliver(wire); });
  }

  if (const std::optional<std::string>& frame = wire->in_flight.front()) {
    receiver->gossip.OnFrame(wire->receivers_link, *frame, now_);
  } else {
    receiver->wires.erase(wire->receivers_link);
    receiver->gossip.OnClosed(wire->receivers_link, "closed by the peer", now_);
  }
  wire->in_flight.pop_front();
  Settle(wire->to);
}

// A crash can come between the write and the word that it is done.
void Simulation::Store(Host host, std::string contents) {
  AfterIn(host, Latency(), [this, host, contents = std::move(contents)](Process& /*process*/) {
    const bool succeeds = !hosts_[host].disk_fails;
    if (succeeds) hosts_[host].disk = contents;
    AfterIn(host, succeeds ? Latency() : Seconds(1), [this, succeeds](Process& process) {
      process.membership.EndStore(succeeds);
      process.gossip.Tick(now_);
    });
  });
}

void Simulation::CheckSpeaksOnlyOfWhatIsStored(Host host, const std::string& frame) const {
  wire::BusMessage message;
  ASSERT_TRUE(message.ParseFromString(frame));
  const wire::Topology* told = TopologyIn(message);
  if (told == nullptr) return;
  const Topology on_disk = DecodeStateFile(hosts_[host].disk)->topology;
  Topology merged = on_disk;
  merged.Merge(*Decode(*told));
  EXPECT_TRUE(merged == on_disk) << "host " << host << " told of something that a crash would undo";
}

}  // namespace shoal::test
