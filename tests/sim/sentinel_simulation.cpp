#include "tests/sim/sentinel_simulation.h"

#include <gtest/gtest.h>

#include <cstdlib>

namespace shoal::test {
namespace {

using resp::Reply;
using sentinel::Command;
using sentinel::Ending;
using sentinel::Sentinel;
using Host = SentinelSimulation::Host;
using enum Reply::Type;

constexpr Milliseconds kTickPeriod{100};
constexpr Milliseconds kRetransmission{300};
constexpr Seconds kReplicationTimeout{5};

Host HostAt(const std::string& port) { return std::stoul(port) - kFirstPort; }

}  // namespace

SentinelSimulation::SentinelSimulation(Shape shape, Random& random)
    : shape_(shape), random_(random), hosts_(shape.servers + shape.sentinels) {
  sentinel::GroupState group{AddressOf(0)};
  SHOAL_CHECK(group.options.Set("quorum", std::to_string(shape.quorum)));
  SHOAL_CHECK(group.options.Set("down-after-milliseconds", std::to_string(kDownAfter.count())));
  SHOAL_CHECK(group.options.Set("failover-timeout", std::to_string(kFailoverTimeout.count())));
  for (Host host = 0; host < size(); ++host) {
    if (host != 0) hosts_[host].server.remembered_upstream = 0;
    hosts_[host].disk = {.id = FreshId(), .groups = {{"group", group}}};
    Restart(host);
  }
  Replicate();
  RunFor(Seconds(4));
  for (Host host = shape.servers; host < size(); ++host) {
    const sentinel::GroupState& stored = hosts_[host].disk.groups.at("group");
    EXPECT_EQ(stored.replicas.size(), shape.servers - 1);
    EXPECT_EQ(stored.peers.size(), shape.sentinels - 1);
  }
}

Status SentinelSimulation::RequestFailover(Host host, bool force) {
  Status outcome;
  With(host, [&](Sentinel&) {
    sentinel::Failover& failover = GroupAt(host).failover;
    outcome = failover.Request(force, {});
    if (outcome) hosts_[host].operators_epoch = failover.election().epoch();
  });
  return outcome;
}

void SentinelSimulation::Crash(Host host) {
  Machine& machine = hosts_[host];
  machine.is_up = false;
  ++machine.run;
  machine.sentinel.reset();
  for (const auto& [link, wire] : std::exchange(machine.dialled, {})) {
    wire->client_listens = wire->is_subscribed = false;
  }
  for (Wire* wire : std::exchange(machine.accepted, {})) HangUp(wire, Ending::kClosedByPeer);
  for (Host other = 0; other < shape_.servers; ++other) {
    if (ServerAt(other).upstream == host && !IsCut(host, other)) ServerAt(other).Unlink(now_);
  }
}

void SentinelSimulation::Restart(Host host) {
  Machine& machine = hosts_[host];
  machine.is_up = true;
  machine.paused_until = {};
  if (IsServer(host)) return machine.server.Restart(FreshId());
  const auto file = sentinel::DecodeStateFile(sentinel::EncodeStateFile(machine.disk, {}));
  machine.sentinel = std::make_unique<Sentinel>(file->state, sentinel::Setup{AddressOf(host).port},
                                                now_, random_.Next());
  machine.operators_epoch = 0;
  Tick(host);
}

void SentinelSimulation::Isolate(Host host) {
  for (Host other = 0; other < size(); ++other) cuts_.insert({{host, other}, {other, host}});
}

void SentinelSimulation::Heal() {
  cuts_.clear();
  is_disturbed_ = false;
  for (Host host = 0; host < size(); ++host) {
    hosts_[host].disk_fails = false;
    if (!IsUp(host)) Restart(host);
  }
}

bool SentinelSimulation::RunUntil(FunctionRef<bool()> condition, Milliseconds limit) {
  const SteadyTime end = now_ + limit;
  while (!condition()) {
    if (now_ >= end) return false;
    RunFor(Milliseconds(1) + (limit / 1000));
  }
  return true;
}

void SentinelSimulation::RunFor(Milliseconds span) {
  const SteadyTime end = now_ + span;
  while (events_.begin()->first <= end) {
    const auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
  }
  now_ = end;
}

std::optional<Host> SentinelSimulation::AgreedPrimary() const {
  std::set<Host> named;
  for (Host host = shape_.servers; host < size(); ++host) {
    if (!IsUp(host)) continue;
    if (GroupAt(host).failover.is_running()) return std::nullopt;
    named.insert(GroupAt(host).group.primary().address().port - kFirstPort);
  }
  if (named.size() != 1 || !IsUp(*named.begin())) return std::nullopt;
  const Host primary = *named.begin();
  for (Host host = 0; host < shape_.servers; ++host) {
    const ModelServer& server = hosts_[host].server;
    const bool fits =
        host == primary ? !server.upstream : server.upstream == primary && server.is_linked;
    if (IsUp(host) && !fits) return std::nullopt;
  }
  return primary;
}

void SentinelSimulation::After(Milliseconds delay, std::function<void()> event) {
  events_.emplace(now_ + delay, std::move(event));
}

void SentinelSimulation::AfterIn(Host host, Milliseconds delay, std::function<void()> event) {
  After(delay, [this, host, run = hosts_[host].run, event = std::move(event)] {
    if (hosts_[host].run != run) return;
    now_ < hosts_[host].paused_until ? AfterIn(host, kTickPeriod, event) : event();
  });
}

Milliseconds SentinelSimulation::Latency() {
  return Milliseconds(1 + random_.Below(is_disturbed_ && random_.OneIn(10) ? 500 : 5));
}

std::string SentinelSimulation::FreshId() { return fmt::format("{:040x}", random_.Next()); }

void SentinelSimulation::Dial(Host from, const sentinel::action::Dial& dial) {
  Wire* wire = &wires_.emplace_back(Wire{from, dial.target.port - kFirstPort, dial.link});
  hosts_[from].dialled[dial.link] = wire;
  Transmit(wire, Toward::kServer, [this, wire] {
    if (!IsUp(wire->server)) return HangUp(wire, Ending::kRefused);
    wire->server_listens = true;
    std::erase_if(hosts_[wire->server].accepted,
                  [](const Wire* old) { return !old->client_listens && old->to_server.empty(); });
    hosts_[wire->server].accepted.push_back(wire);
    Transmit(wire, Toward::kClient, [this, wire] {
      With(wire->client, [&](Sentinel& own) { own.OnOpened(wire->link, AddressOf(0).host); });
    });
  });
}

void SentinelSimulation::Transmit(Wire* wire, Toward toward, std::function<void()> arrival) {
  auto& queue = toward == Toward::kServer ? wire->to_server : wire->to_client;
  queue.push_back(std::move(arrival));
  if (queue.size() == 1) After(Latency(), [this, wire, toward] { Deliver(wire, toward); });
}

// What was sent is still delivered after its sender has closed the connection, or died.
void SentinelSimulation::Deliver(Wire* wire, Toward toward) {
  const bool is_request = toward == Toward::kServer;
  auto& queue = is_request ? wire->to_server : wire->to_client;
  const Host to = is_request ? wire->server : wire->client;
  const Host from = is_request ? wire->client : wire->server;
  if (!is_request && !wire->client_listens) return queue.clear();
  while (!queue.empty()) {
    const bool is_held = is_request && wire->is_held && wire->server_listens;
    if (IsCut(from, to) || now_ < hosts_[to].paused_until || is_held) {
      return After(is_held ? Latency() : kRetransmission,
                   [this, wire, toward] { Deliver(wire, toward); });
    }
    queue.front()();
    queue.pop_front();
  }
}

void SentinelSimulation::Answer(Wire* wire, Reply reply) {
  Transmit(wire, Toward::kClient, [this, wire, reply = std::move(reply)] {
    With(wire->client, [&](Sentinel& own) { own.OnReceived(wire->link, reply); });
  });
}

void SentinelSimulation::HangUp(Wire* wire, Ending ending) {
  wire->server_listens = wire->is_subscribed = false;
  Transmit(wire, Toward::kClient, [this, wire, ending] {
    wire->client_listens = false;
    hosts_[wire->client].dialled.erase(wire->link);
    With(wire->client, [&](Sentinel& own) { own.OnEnded(wire->link, ending); });
  });
}

void SentinelSimulation::Tick(Host host) {
  With(host, [](Sentinel& own) { own.Tick(); });
  AfterIn(host, kTickPeriod - Milliseconds(random_.Below(20)), [this, host] { Tick(host); });
}

void SentinelSimulation::With(Host host, FunctionRef<void(Sentinel&)> work) {
  Sentinel& own = *hosts_[host].sentinel;
  own.SetTime(now_);
  work(own);
  for (const sentinel::Action& action : own.TakeActions()) Perform(host, action);
  if (const auto state = own.TakeStateToStore()) Store(host, *state);
}

void SentinelSimulation::Perform(Host host, const sentinel::Action& action) {
  using namespace sentinel::action;
  Machine& machine = hosts_[host];
  if (const auto* dial = std::get_if<sentinel::action::Dial>(&action)) return Dial(host, *dial);
  if (const auto* send = std::get_if<sentinel::action::Send>(&action)) {
    return Send(machine.dialled.at(send->link), send->command);
  }
  if (const auto* close = std::get_if<Close>(&action)) {
    Wire* wire = machine.dialled.extract(close->link).mapped();
    wire->client_listens = wire->is_subscribed = false;
    return;
  }
  const auto& event = std::get<Event>(action);
  static const bool is_replay = std::getenv("SHOAL_SEED") != nullptr;
  if (is_replay) {
    fmt::print("{:.3f} host {}: {} {}\n",
               std::chrono::duration<double>(now_.time_since_epoch()).count(), host, event.channel,
               event.message);
  }
  ++event_counts_[event.channel];
  const sentinel::Epoch epoch = GroupAt(host).failover.election().epoch();
  if (event.channel == "+elected-leader" && epoch != machine.operators_epoch) {
    EXPECT_TRUE(leaders_.emplace(epoch, host).second) << "epoch " << epoch << " has two leaders";
  }
}

void SentinelSimulation::Send(Wire* wire, const Command& command) {
  if (command == Command{"SLAVEOF", "NO", "ONE"}) CheckPromotion(wire->client);
  if (command.size() == 6 && command[0] == "SENTINEL" && command[5] != "*") {
    CheckVote(wire->client, {std::stoll(command[4]), command[5]});
  }
  const Host to = wire->server;
  if (is_disturbed_ && !IsServer(to) && random_.OneIn(4)) {
    After(Milliseconds(random_.Below(5000)), [this, to, command] {
      if (IsUp(to) && now_ >= hosts_[to].paused_until) AskSentinel(to, command, nullptr);
    });
  }
  Transmit(wire, Toward::kServer, [this, wire, to, command] {
    if (!wire->server_listens) return;
    if (is_disturbed_ && random_.OneIn(100)) return HangUp(wire, Ending::kClosedByPeer);
    IsServer(to) ? Answer(wire, AskServer(wire, command)) : AskSentinel(to, command, wire);
  });
}

// A crash may come before the write, or between the write and the news of it.
void SentinelSimulation::Store(Host host, const sentinel::State& state) {
  AfterIn(host, Latency(), [this, host, state] {
    const bool fails = hosts_[host].disk_fails;
    if (!fails) hosts_[host].disk = state;
    AfterIn(host, Latency(), [this, host, fails] {
      With(host, [&](Sentinel& own) { own.OnStored(fails ? Status(Error("disk")) : Status()); });
    });
  });
}

// Without a wire, the command is the echo of an old one and its answer goes nowhere.
void SentinelSimulation::AskSentinel(Host host, const Command& command, Wire* wire) {
  const auto answer = [this, wire](const Reply& reply) {
    if (wire == nullptr) return;
    wire->is_held = false;
    if (wire->server_listens) Answer(wire, reply);
  };
  With(host, [&](Sentinel& own) {
    if (command[0] == "PUBLISH")
      own.OnHello(sentinel::Hello::Parse(command[2]).value_or(sentinel::Hello()));
    if (command[0] != "SENTINEL") return answer({kSimple, "PONG"});
    if (command[1] == "MYID") return answer({kBulk, own.context().id});

    const sentinel::Opinion opinion =
        own.OnQuestion(AddressOf(HostAt(command[3])), std::stoll(command[4]),
                       command[5] == "*" ? std::nullopt : std::optional(command[5]));
    const sentinel::Vote vote = opinion.vote.value_or(sentinel::Vote());
    const Reply reply{kArray,
                      "",
                      {{kInteger, opinion.is_down ? "1" : "0"},
                       {kBulk, vote.leader},
                       {kInteger, std::to_string(vote.epoch)}}};
    if (!opinion.vote) return answer(reply);
    if (wire != nullptr) wire->is_held = true;
    own.WhenStored([this, host, vote, reply, answer](const Status& stored) {
      if (stored) CheckVote(host, vote);
      answer(stored ? reply : Reply{kError, "ERR not stored"});
    });
  });
}

void SentinelSimulation::Replicate() {
  const auto runs = [this](Host host) { return IsUp(host) && now_ >= hosts_[host].paused_until; };
  for (Host host = 0; host < shape_.servers; ++host) {
    ModelServer& server = ServerAt(host);
    if (!runs(host)) continue;
    if (!server.upstream) {
      server.offset += 10;
      continue;
    }
    const Host from = *server.upstream;
    const ModelServer& source = ServerAt(from);
    const bool has_data = !source.upstream || (source.is_linked && source.upstream != host);
    if (runs(from) && has_data && !IsCut(from, host) && !IsCut(host, from)) {
      if (server.is_linked || !is_disturbed_ || random_.OneIn(3)) server.FeedFrom(source, now_);
    } else if (!has_data || now_ - server.fed_at > kReplicationTimeout) {
      server.Unlink(now_);
    }
  }
  After(kTickPeriod, [this] { Replicate(); });
}

Reply SentinelSimulation::AskServer(Wire* wire, const Command& command) {
  auto& transaction = wire->transaction;
  if (!transaction) return Execute(wire, command);
  if (command[0] != "EXEC") {
    transaction->push_back(command);
    return {kSimple, "QUEUED"};
  }
  Reply results{kArray};
  for (const Command& queued : *transaction) results.elements.push_back(Execute(wire, queued));
  transaction.reset();
  return results;
}

Reply SentinelSimulation::Execute(Wire* wire, const Command& command) {
  const Host host = wire->server;
  ModelServer& server = ServerAt(host);
  const std::string& name = command[0];
  if (name == "PING") return {kSimple, "PONG"};
  if (name == "FAILOVER") return HandOver(host, HostAt(command.at(3)));
  if (name == "INFO") {
    std::vector<Host> replicas;
    for (Host other = 0; other < shape_.servers; ++other) {
      if (ServerAt(other).upstream == host && ServerAt(other).is_linked) replicas.push_back(other);
    }
    return {kBulk, server.Info(replicas, now_)};
  }
  if (name == "MULTI") wire->transaction.emplace();
  if (name == "SUBSCRIBE") wire->is_subscribed = true;
  if (name == "PUBLISH") Publish(host, command[2]);
  if (name == "CONFIG") server.remembered_upstream = server.upstream;
  if (name == "SLAVEOF")
    command[1] == "NO" ? server.Promote(FreshId()) : server.Follow(HostAt(command[2]), now_);
  if (name == "CLIENT" && command[1] == "KILL") {
    for (Wire* other : hosts_[host].accepted) {
      if (other != wire && other->server_listens) HangUp(other, Ending::kClosedByPeer);
    }
  }
  return {kSimple, "OK"};
}

void SentinelSimulation::Publish(Host host, const std::string& message) {
  for (Wire* wire : hosts_[host].accepted) {
    if (!wire->is_subscribed || (is_disturbed_ && random_.OneIn(4))) continue;
    Answer(wire, {kArray, "", {{kBulk, "message"}, {kBulk}, {kBulk, message}}});
  }
}

Reply SentinelSimulation::HandOver(Host from, Host to) {
  ModelServer& successor = ServerAt(to);
  if (ServerAt(from).upstream || !IsUp(to) || successor.upstream != from || !successor.is_linked) {
    return {kError, "ERR no such replica"};
  }
  successor.FeedFrom(ServerAt(from), now_);
  successor.Promote(FreshId());
  ServerAt(from).Follow(to, now_);
  ServerAt(from).FeedFrom(successor, now_);
  return {kSimple, "OK"};
}

void SentinelSimulation::CheckVote(Host voter, const sentinel::Vote& vote) {
  const sentinel::Vote& stored = hosts_[voter].disk.groups.at("group").vote;
  EXPECT_TRUE(stored == vote || stored.epoch > vote.epoch) << "a vote is told before it is stored";
  EXPECT_EQ(votes_[vote.epoch].emplace(voter, vote.leader).first->second, vote.leader)
      << "host " << voter << " votes twice in epoch " << vote.epoch;
}

void SentinelSimulation::CheckPromotion(Host leader) {
  ++promotions_;
  const Machine& machine = hosts_[leader];
  const sentinel::Epoch epoch = GroupAt(leader).failover.election().epoch();
  CheckVote(leader, {epoch, machine.disk.id});
  if (epoch == machine.operators_epoch) return;
  size_t votes = 0;
  for (const auto& [voter, candidate] : votes_[epoch])
    votes += candidate == machine.disk.id ? 1 : 0;
  EXPECT_GT(2 * votes, shape_.sentinels) << "a promotion without a majority, in epoch " << epoch;
  EXPECT_GE(votes, shape_.quorum) << "a promotion without the quorum, in epoch " << epoch;
}

}  // namespace shoal::test
