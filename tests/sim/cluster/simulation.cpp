#include "tests/sim/cluster/simulation.h"

#include <algorithm>
#include <cstdlib>
#include <numeric>

#include "common/config/settings.h"
#include "tests/topologies.h"

namespace shoal::test {
namespace {

using namespace cluster;

// A host is found by its port. Its IP address is for it to learn.
NodeAddress PortsOf(Simulation::Host host) {
  const auto port = static_cast<uint16_t>(host + 1);
  return {.port = port, .bus_port = port};
}

}  // namespace

Simulation::Process::Process(SavedState saved, const NodeAddress& address,
                             const ClusterSettings& settings, uint64_t seed,
                             const ModelledData::Writes& writes,
                             ModelledImports::FindOffset find_offset, SteadyTime now)
    : imports(data, std::move(find_offset)),
      member(std::move(saved), address, settings, {exports, imports}, seed),
      data(member.membership(), writes, now) {}

Simulation::Simulation(size_t hosts, Random& random, SimulationOptions options)
    : random_(random), options_(options), hosts_(hosts), referee_(options.node_timeout) {
  for (size_t i = 0; i < options.busy_slots; ++i)
    busy_slots_.push_back(Slot::Wrapping(i * kSlotCount / options.busy_slots));
  for (const Host host : all()) {
    config::Settings defaults;
    hosts_[host].settings.DeclareIn(defaults);
    hosts_[host].settings.node_timeout = options.node_timeout;
    hosts_[host].ip = fmt::format("10.0.{}.{}", host / 256, host % 256);
    Replace(host);
  }
}

void Simulation::Found(size_t shards) {
  Topology topology{.cluster_id = TopologyOf(0).cluster_id};
  for (const Host host : all()) {
    const ShardId& shard = MembershipOf(host % shards).own_shard();
    NodeRecord& record = topology.nodes[NodeOf(host)] = {.shard = shard, .address = PortsOf(host)};
    record.address.ip = hosts_[host].ip;
    if (host >= shards) continue;
    topology.shards[shard] = {.primary = NodeOf(host)};
    topology.slots.Assign(Slots(host * kSlotCount / shards, ((host + 1) * kSlotCount / shards) - 1),
                          {Epoch{1}, shard});
  }
  for (const Host host : all()) Install(host, {NodeOf(host), topology});
}

std::vector<Simulation::Host> Simulation::all() const {
  std::vector<Host> hosts(size());
  std::iota(hosts.begin(), hosts.end(), Host{0});
  return hosts;
}

bool Simulation::TakesWrites(Host host) const {
  if (!IsUp(host)) return false;
  const Member& member = MemberOf(host);
  return member.membership().is_primary() && member.membership().roster().has_seat &&
         member.gossip().is_caught_up() && now_ < member.majority_end() && !member.holds_writes() &&
         DataOf(host).is_ready();
}

bool Simulation::Agree(const std::vector<Host>& hosts) const {
  const auto has_stored_the_same = [&](Host host) {
    const Membership& membership = MembershipOf(host);
    return membership.stored_revision() == membership.revision() &&
           membership.stored_digest() == MembershipOf(hosts.front()).stored_digest();
  };
  const auto is_linked_to_all = [&](Host host) {
    return std::ranges::all_of(
        hosts, [&](Host peer) { return GossipOf(host).StatusOf(NodeOf(peer)).linked; });
  };
  return std::ranges::all_of(hosts, has_stored_the_same) &&
         std::ranges::all_of(hosts, is_linked_to_all);
}

void Simulation::Meet(Host from, Host to) {
  Step(from, [&](Process& process) {
    process.member.gossip().Meet({hosts_[to].ip, PortsOf(to).bus_port},
                                 Gossip::Patience::kUntilTimeout, now_);
  });
}

void Simulation::Probe(Host from, Host to) {
  Step(from, [&](Process& process) {
    process.member.gossip().Probe({hosts_[to].ip, PortsOf(to).bus_port}, now_);
  });
}

Status Simulation::Change(Host host, FunctionRef<Status(Membership&)> change) {
  Status status;
  Step(host, [&](Process& process) { status = change(process.member.membership()); });
  if (status) Trace(host, "has its topology changed");
  return status;
}

Status Simulation::AddSlots(Host host, const SlotSet& slots) {
  return Change(host, [&](Membership& membership) { return membership.AddSlots(slots); });
}

Status Simulation::DeleteSlots(Host host, const SlotSet& slots) {
  return Change(host, [&](Membership& membership) { return membership.DeleteSlots(slots); });
}

Status Simulation::FailOver(Host host, FailoverMode mode) {
  Trace(host, mode == FailoverMode::kPlanned ? "is told to take over" : "is forced to take over");
  if (mode != FailoverMode::kPlanned) referee_.ExcuseOverlaps();
  if (mode == FailoverMode::kTakeOver) referee_.ExcuseTakeover(NodeOf(host));
  Status status;
  Step(host, [&](Process& process) { status = process.member.candidacy().Order(mode); });
  return status;
}

Status Simulation::Forget(Host host, Host gone) {
  referee_.ExcuseOverlaps();
  return Change(host, [&](Membership& membership) { return membership.Forget(NodeOf(gone)); });
}

void Simulation::Reset(Host host) {
  Step(host, [&](Process& process) {
    process.member.Reset(IdOf<ClusterId>(random_.Next()), NodeOf(host),
                         IdOf<ShardId>(random_.Next()));
  });
}

void Simulation::Crash(Host host, Death death) {
  Trace(host, death == Death::kOfHost ? "goes dark" : "is killed");
  const std::shared_ptr<Process> process = std::move(hosts_[host].process);
  hosts_[host].writes_at_crash = process->data.writes();
  hosts_[host].is_dark = death == Death::kOfHost;
  if (death == Death::kOfHost) return;
  for (const auto& [link, wire] : process->wires) Transmit(wire, std::nullopt);
}

void Simulation::Restart(Host host, Data data) {
  Trace(host, fmt::format("starts as {}", NodeOf(host).ToString()));
  Machine& machine = hosts_[host];
  ModelledData::Writes writes = machine.writes_at_crash;
  if (data != Data::kAll) writes.resize(data == Data::kHalf ? writes.size() / 2 : 0);
  machine.process = std::make_shared<Process>(
      *DecodeStateFile(machine.state_file), PortsOf(host), machine.settings, random_.Next(), writes,
      std::bind_front(&Simulation::OffsetAt, this, host), now_);
  Membership& membership = machine.process->member.membership();
  if (!membership.own_ip().empty() && membership.own_ip() != machine.ip) membership.NoteMove();
  machine.paused_until = machine.in_script_until = {};
  if (std::exchange(machine.is_dark, false)) Retransmit();
  AfterIn(host, Milliseconds(random_.Below(Gossip::kTickPeriod.count())),
          std::bind_front(&Simulation::Tick, this, host));
}

void Simulation::Replace(Host host) { Install(host, NewNode(random_.Next(), PortsOf(host))); }

void Simulation::Move(Host host) {
  hosts_[host].ip = fmt::format("10.{}.{}.{}", 1 + random_.Below(255), host / 256, host % 256);
}

void Simulation::RunScript(Host host, Milliseconds span) {
  Trace(host, fmt::format("runs a script for {} ms", span.count()));
  hosts_[host].in_script_until = now_ + span;
}

void Simulation::Pause(Host host, Milliseconds span) {
  Trace(host, fmt::format("pauses for {} ms", span.count()));
  hosts_[host].paused_until = now_ + span;
}

void Simulation::FailDisk(Host host) {
  Trace(host, "loses its disk");
  hosts_[host].disk_fails = true;
}

void Simulation::Heal() {
  MendCuts();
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

std::optional<Milliseconds> Simulation::RunUntil(FunctionRef<bool()> condition, Milliseconds limit,
                                                 Milliseconds step) {
  for (Milliseconds waited{}; waited <= limit; waited += step) {
    if (condition()) return waited;
    RunFor(step);
  }
  return std::nullopt;
}

void Simulation::Install(Host host, const SavedState& state) {
  hosts_[host].node = state.myself;
  hosts_[host].state_file = EncodeStateFile(state).file;
  host_of_[state.myself] = host;
  Restart(host, Data::kNone);
}

void Simulation::After(Milliseconds delay, std::function<void()> event) {
  events_.emplace(now_ + delay, std::move(event));
}

void Simulation::AfterIn(Host host, Milliseconds delay, Event event) {
  After(delay, [this, host, event = std::move(event), weak = std::weak_ptr(hosts_[host].process)] {
    if (weak.expired()) return;
    const auto pause = std::chrono::ceil<Milliseconds>(hosts_[host].paused_until - now_);
    pause > Milliseconds(0) ? AfterIn(host, pause, event) : Step(host, event);
  });
}

Milliseconds Simulation::Delay() {
  const bool is_long = random_.OneIn(options_.long_delay_odds);
  return Milliseconds(
      1 + random_.Below((is_long ? options_.long_delay : options_.usual_delay).count()));
}

void Simulation::Step(Host host, FunctionRef<void(Process&)> event) {
  Process& process = *hosts_[host].process;
  Membership& membership = process.member.membership();
  const ShardRecord before = membership.leadership();
  cluster::DataStanding standing = process.data.Standing(now_);
  standing.is_in_script = now_ < hosts_[host].in_script_until;
  process.member.Begin(now_, std::move(standing));
  event(process);
  process.member.Conclude();

  Carry(host, process.member.gossip().TakeOutbox());
  process.data.Review(now_);
  if (membership.is_primary() && membership.leadership().term > before.term)
    referee_.OnElected(membership, before, now_);
  CheckWriters(host);
  CheckSlots(host, before.ledger.releases);
  Stream(host, process);
  if (before.regent && !membership.leadership().regent && membership.is_primary())
    referee_.OnVoterChanged(membership.own_shard(), now_);
  if (auto contents = membership.BeginStore()) Store(host, std::move(*contents));
}

void Simulation::Tick(Host host, Process& process) {
  process.member.Tick();
  AfterIn(host, Gossip::kTickPeriod, std::bind_front(&Simulation::Tick, this, host));
  // Not within the event, during which the standing of the data is fixed.
  After(Delay(), [this, host] {
    if (!IsUp(host) || now_ < hosts_[host].paused_until) return;
    Process& present = *hosts_[host].process;
    Write(host, present);
    Replicate(host, present);
    Step(host, [](Process& /*process*/) {});
  });
}

// A link that is cut stays up, and so does one to a host that has died.
void Simulation::Replicate(Host host, Process& process) {
  const std::optional<NodeId>& followed = process.data.followed();
  if (!followed) return;
  const Host other = host_of_.at(*followed);
  const Machine& primary = hosts_[other];
  if (!CanTalk(host, other) || primary.is_dark || now_ < primary.paused_until) return;
  if (process.data.is_linked() && process.upstream.expired()) return process.data.Unlink();
  if (!IsUp(other) || primary.node != *followed ||
      TopologyOf(host).nodes.at(*followed).address.ip != primary.ip)
    return;
  process.upstream = primary.process;
  process.data.SyncWith(primary.process->data, now_);
}

// A crash can come between the write and the word that it is done.
void Simulation::Store(Host host, std::string contents) {
  const auto write = [this, host, contents = std::move(contents),
                      votes = MembershipOf(host).votes()](Process& /*process*/) {
    const bool succeeds = !hosts_[host].disk_fails;
    if (succeeds) {
      hosts_[host].state_file = contents;
      referee_.OnStored(NodeOf(host), votes);
    }
    AfterIn(host, succeeds ? Delay() : Seconds(1),
            [succeeds](Process& process) { process.member.OnStored(succeeds); });
  };
  AfterIn(host, options_.least_store_time + Delay(), write);
}

void Simulation::CheckWriters(Host host) {
  const bool takes_writes = TakesWrites(host);
  if (std::exchange(hosts_[host].process->took_writes, takes_writes) != takes_writes)
    Trace(host, takes_writes ? "takes writes" : "takes no writes");
  if (!takes_writes) return;
  const ShardId& shard = MembershipOf(host).own_shard();
  for (const NodeId& mate : MembershipOf(host).roster().mates) {
    const Host other = host_of_.at(mate);
    if (TakesWrites(other) && MembershipOf(other).own_shard() == shard)
      referee_.OnBothWritable(shard, now_);
  }
}

void Simulation::Trace(Host host, std::string_view text) const {
  static const bool is_wanted = std::getenv("SHOAL_TRACE") != nullptr;
  if (is_wanted)
    fmt::print("{:7} host {}: {}\n", now_.time_since_epoch() / Milliseconds(1), host, text);
}

}  // namespace shoal::test
