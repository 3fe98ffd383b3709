// Many nodes in one process: the real state machines, on a network and disks that the seed
// controls. Links deliver in order and after random delays, as TCP does when packets are lost; a
// cut holds their frames back. A client writes to each node that would take it, ten times a second.
// With SHOAL_TRACE set, it prints the faults and what the nodes log.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "common/base/random.h"
#include "node/cluster/member.h"
#include "tests/sim/cluster/modelled_carriers.h"
#include "tests/sim/cluster/modelled_data.h"
#include "tests/sim/cluster/referee.h"

namespace shoal::test {

struct SimulationOptions {
  Milliseconds node_timeout{2000};
  // Of the network and of disks: mostly up to the first, and once in so many times up to the
  // second.
  Milliseconds usual_delay{5};
  Milliseconds long_delay{300};
  uint64_t long_delay_odds = 20;
  Milliseconds least_store_time{};
  // Writes go to so many slots, evenly spread, which the referee watches. With none, a shard's go
  // to its first slot.
  size_t busy_slots = 0;
  bool checks_frames = true;  // Which takes long in a large cluster.
};

class Simulation : Pinned {
 public:
  using Host = size_t;

  static constexpr Milliseconds kNodeTimeout = SimulationOptions().node_timeout;

  enum class Death : uint8_t {
    kOfProcess,  // Its links are closed, and new ones refused.
    kOfHost,     // Nothing more is heard.
  };
  enum class Data : uint8_t { kAll, kHalf, kNone };

  struct Traffic {
    uint64_t bytes = 0;
    uint64_t frames = 0;
  };

  // Nodes that have met nobody.
  Simulation(size_t hosts, Random& random, SimulationOptions options = {});
  // Starts them again as one cluster. The first are the primaries, and host N is in shard N modulo
  // their number.
  void Found(size_t shards);

  size_t size() const { return hosts_.size(); }
  std::vector<Host> all() const;
  SteadyTime now() const { return now_; }
  const Traffic& traffic() const { return traffic_; }
  const std::vector<std::string>& violations() const { return referee_.violations(); }

  bool IsUp(Host host) const { return hosts_[host].process != nullptr; }
  const cluster::Member& MemberOf(Host host) const { return hosts_[host].process->member; }
  const cluster::Membership& MembershipOf(Host host) const { return MemberOf(host).membership(); }
  const cluster::Gossip& GossipOf(Host host) const { return MemberOf(host).gossip(); }
  const cluster::Topology& TopologyOf(Host host) const { return MembershipOf(host).current(); }
  const cluster::NodeId& NodeOf(Host host) const { return hosts_[host].node; }
  const ModelledData& DataOf(Host host) const { return hosts_[host].process->data; }
  cluster::ClusterSettings& SettingsOf(Host host) { return hosts_[host].settings; }
  bool TakesWrites(Host host) const;
  bool TakesWritesFor(Host host, Slot slot) const;
  const std::vector<Slot>& busy_slots() const { return busy_slots_; }
  // Whether the hosts have one topology, have stored it, and are linked to each other.
  bool Agree(const std::vector<Host>& hosts) const;

  // What an operator does.
  void Meet(Host from, Host to);
  void Probe(Host from, Host to);
  Status Change(Host host, FunctionRef<Status(cluster::Membership&)> change);
  Status AddSlots(Host host, const SlotSet& slots);
  Status DeleteSlots(Host host, const SlotSet& slots);
  Status FailOver(Host host, cluster::FailoverMode mode);
  Result<cluster::JobId> Migrate(Host source, const SlotSet& slots, Host target);
  Status Forget(Host host, Host gone);
  void Reset(Host host);
  // The errors of the MEETs that have failed.
  const std::vector<std::string>& failed_meetings() const { return failed_meetings_; }

  // Faults.
  void Crash(Host host) { Crash(host, random_.OneIn(2) ? Death::kOfProcess : Death::kOfHost); }
  void Crash(Host host, Death death);
  void Restart(Host host, Data data = Data::kAll);
  // Puts a new node at the address of one that has crashed.
  void Replace(Host host);
  // Gives a host that has crashed another IP address.
  void Move(Host host);
  void Pause(Host host, Milliseconds span);
  // It goes on answering the bus meanwhile.
  void RunScript(Host host, Milliseconds span);
  void Cut(Host from, Host to);
  // Both ways, from all other hosts.
  void Isolate(const std::vector<Host>& hosts);
  void FailDisk(Host host);
  void ClogStreamsTo(Host host) { hosts_[host].is_clogged = true; }
  void MendCuts();
  void Heal();

  void RunFor(Milliseconds span);
  // Returns how long that took; none if it is still not so at the limit.
  std::optional<Milliseconds> RunUntil(FunctionRef<bool()> condition, Milliseconds limit,
                                       Milliseconds step = Milliseconds(10));

 private:
  struct Wire;

  struct Process {
    Process(cluster::SavedState saved, const cluster::NodeAddress& address,
            const cluster::ClusterSettings& settings, uint64_t seed,
            const ModelledData::Writes& writes, ModelledImports::FindOffset find_offset,
            SteadyTime now);

    ModelledExports exports{data};
    ModelledImports imports;
    cluster::Member member;
    ModelledData data;
    std::map<cluster::LinkId, std::shared_ptr<Wire>> wires;
    std::weak_ptr<Process> upstream;
    bool took_writes = false;
    bool is_streaming = false;                  // Its next items are on their way.
    std::map<Slot, cluster::SlotClaim> served;  // Of the busy slots.
  };

  struct Machine {
    std::string ip;
    cluster::NodeId node;
    cluster::ClusterSettings settings;
    std::string state_file;
    ModelledData::Writes writes_at_crash;
    bool disk_fails = false;
    bool is_dark = false;
    bool is_clogged = false;
    SteadyTime paused_until;
    SteadyTime in_script_until;
    std::shared_ptr<Process> process;
  };

  // One direction of a link.
  struct Wire {
    Host from;
    Host to;
    std::weak_ptr<Process> sender;
    cluster::LinkId senders_link;
    std::weak_ptr<Process> receiver;
    cluster::LinkId receivers_link;
    std::vector<std::optional<std::string>> in_flight;  // Nothing stands for the end of the link.
  };

  using Event = std::function<void(Process&)>;

  // simulation.cpp: the nodes.
  void Install(Host host, const cluster::SavedState& state);
  void After(Milliseconds delay, std::function<void()> event);
  // Only if the host's present process is still there, and not while it is paused.
  void AfterIn(Host host, Milliseconds delay, Event event);
  Milliseconds Delay();
  void Step(Host host, FunctionRef<void(Process&)> event);
  void Tick(Host host, Process& process);
  void Replicate(Host host, Process& process);
  void Store(Host host, std::string contents);
  void CheckWriters(Host host);
  void Trace(Host host, std::string_view text) const;

  // simulated_slots.cpp: writes, and slots on the move.
  void Write(Host host, Process& process);
  std::optional<int64_t> OffsetAt(Host primary, const cluster::NodeId& replica) const;
  void Stream(Host host, Process& process);
  void DeliverItems(Host host, Process& process);
  void CheckSlots(Host host, const cluster::SlotMap& released_before);

  // simulated_links.cpp: the network.
  void Carry(Host host, const cluster::Outbox& outbox);
  bool CanTalk(Host one, Host other) const;
  void Connect(Host from, Process& dialler, cluster::LinkId link, const net::Endpoint& address);
  void Transmit(const std::shared_ptr<Wire>& wire, std::optional<std::string> frame);
  void Deliver(const std::shared_ptr<Wire>& wire);
  void CloseLink(Process& process, cluster::LinkId link);
  void Retransmit();

  Random& random_;
  SimulationOptions options_;
  std::vector<Slot> busy_slots_;
  std::vector<Machine> hosts_;
  std::map<cluster::NodeId, Host> host_of_;
  std::set<std::pair<Host, Host>> cuts_;
  std::vector<std::shared_ptr<Wire>> held_;  // Once for each frame that cannot get through.
  std::multimap<SteadyTime, std::function<void()>> events_;
  SteadyTime now_;
  uint32_t last_write_ = 0;
  Traffic traffic_;
  Referee referee_;
  std::vector<std::string> failed_meetings_;
};

}  // namespace shoal::test
