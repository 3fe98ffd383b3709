// Real sentinels and model servers in one process, on a network and disks that the seed controls.
// Connections deliver in order, as TCP does; a cut or a pause holds their messages back.
//
// At every step it checks that a sentinel tells only a vote that it has stored, that it casts one
// in an epoch, that an epoch has one leader, and that no replica is promoted without a majority.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "sentinel/core/sentinel.h"
#include "tests/sim/model_server.h"

namespace shoal::test {

class SentinelSimulation : Pinned {
 public:
  using Host = size_t;

  static constexpr Milliseconds kDownAfter{2000};
  static constexpr Milliseconds kFailoverTimeout{10'000};

  struct Shape {
    size_t servers = 3;  // Host 0 is the primary, and the sentinels come after the last.
    size_t sentinels = 3;
    size_t quorum = 2;
  };

  // Runs until the sentinels have found the replicas and each other.
  SentinelSimulation(Shape shape, Random& random);

  size_t size() const { return hosts_.size(); }
  bool IsServer(Host host) const { return host < shape_.servers; }
  bool IsUp(Host host) const { return hosts_[host].is_up; }
  ModelServer& ServerAt(Host host) { return hosts_[host].server; }
  sentinel::Watched& GroupAt(Host host) const { return *hosts_[host].sentinel->Find("group"); }
  size_t promotions() const { return promotions_; }
  Host last_leader() const { return leaders_.rbegin()->second; }
  size_t CountEvents(const std::string& channel) { return event_counts_[channel]; }

  Status RequestFailover(Host host, bool force);

  // Faults.
  void Crash(Host host);
  void Restart(Host host);
  void Pause(Host host, Milliseconds span) { hosts_[host].paused_until = now_ + span; }
  void Cut(Host from, Host to) { cuts_.emplace(from, to); }
  void Isolate(Host host);
  void FailDisk(Host host) { hosts_[host].disk_fails = true; }
  // Has messages come late, hellos get lost, connections break, and old requests come again.
  void Disturb() { is_disturbed_ = true; }
  void Heal();

  // False if the time ran out first.
  bool RunUntil(FunctionRef<bool()> condition, Milliseconds limit);
  void RunFor(Milliseconds span);
  // The primary that all running sentinels name, if it is one, and all running servers follow it.
  std::optional<Host> AgreedPrimary() const;

 private:
  struct Wire {
    Host client;
    Host server;
    sentinel::LinkId link;
    bool client_listens = true;
    bool server_listens = false;
    bool is_subscribed = false;
    bool is_held = false;  // A reply waits for the disk.
    std::optional<std::vector<sentinel::Command>> transaction;
    std::deque<std::function<void()>> to_server;
    std::deque<std::function<void()>> to_client;
  };
  enum class Toward : uint8_t { kServer, kClient };

  struct Machine {
    bool is_up = false;
    uint64_t run = 0;
    SteadyTime paused_until;
    std::vector<Wire*> accepted;

    ModelServer server;

    std::unique_ptr<sentinel::Sentinel> sentinel;
    std::map<sentinel::LinkId, Wire*> dialled;
    sentinel::State disk;
    bool disk_fails = false;
    sentinel::Epoch operators_epoch = 0;
  };

  void After(Milliseconds delay, std::function<void()> event);
  // Once the host is not paused, and only if its present process is still there.
  void AfterIn(Host host, Milliseconds delay, std::function<void()> event);
  Milliseconds Latency();
  bool IsCut(Host from, Host to) const { return cuts_.contains({from, to}); }
  std::string FreshId();

  // The network.
  void Dial(Host from, const sentinel::action::Dial& dial);
  void Transmit(Wire* wire, Toward toward, std::function<void()> arrival);
  void Deliver(Wire* wire, Toward toward);
  void Answer(Wire* wire, resp::Reply reply);
  void HangUp(Wire* wire, sentinel::Ending ending);

  // The sentinels.
  void Tick(Host host);
  void With(Host host, FunctionRef<void(sentinel::Sentinel&)> work);
  void Perform(Host host, const sentinel::Action& action);
  void Send(Wire* wire, const sentinel::Command& command);
  void Store(Host host, const sentinel::State& state);
  void AskSentinel(Host host, const sentinel::Command& command, Wire* wire);

  // The servers.
  void Replicate();
  resp::Reply AskServer(Wire* wire, const sentinel::Command& command);
  resp::Reply Execute(Wire* wire, const sentinel::Command& command);
  void Publish(Host host, const std::string& message);
  resp::Reply HandOver(Host from, Host to);

  void CheckVote(Host voter, const sentinel::Vote& vote);
  void CheckPromotion(Host leader);

  Shape shape_;
  Random& random_;
  std::deque<Wire> wires_;  // All that there have been.
  std::vector<Machine> hosts_;
  std::set<std::pair<Host, Host>> cuts_;
  bool is_disturbed_ = false;
  std::multimap<SteadyTime, std::function<void()>> events_;
  SteadyTime now_{std::chrono::hours(1)};

  std::map<sentinel::Epoch, std::map<Host, std::string>> votes_;
  std::map<sentinel::Epoch, Host> leaders_;
  std::map<std::string, size_t> event_counts_;
  size_t promotions_ = 0;
};

}  // namespace shoal::test
