// Many nodes in one process: the real gossip code, on a network and disks that the seed controls.
// Links deliver in order and after random delays, as TCP does; a cut holds their frames back.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "common/base/random.h"
#include "node/cluster/gossip.h"

namespace shoal::test {

class Simulation : Pinned {
 public:
  using Host = size_t;

  static constexpr Milliseconds kNodeTimeout{2000};

  Simulation(size_t hosts, Random& random);

  size_t size() const { return hosts_.size(); }
  bool IsUp(Host host) const { return hosts_[host].process != nullptr; }
  const cluster::Membership& MembershipOf(Host host) const {
    return hosts_[host].process->membership;
  }
  const cluster::Gossip& GossipOf(Host host) const { return hosts_[host].process->gossip; }
  const cluster::Topology& TopologyOf(Host host) const { return MembershipOf(host).current(); }
  uint64_t bytes_sent() const { return bytes_sent_; }

  // What an operator does.
  void Meet(Host from, Host to);
  Status AddSlots(Host host, const SlotSet& slots);
  Status DeleteSlots(Host host, const SlotSet& slots);
  // The errors of the MEETs that have failed.
  const std::vector<std::string>& failed_meetings() const { return failed_meetings_; }

  // Faults.
  void Crash(Host host);
  void Restart(Host host);
  // Puts a new node at the address of one that has crashed.
  void Replace(Host host);
  void Cut(Host from, Host to) { cuts_.emplace(from, to); }
  void FailDisk(Host host) { hosts_[host].disk_fails = true; }
  void Heal();

  void RunFor(Milliseconds span);
  // Whether the hosts have one topology, have stored it, and are linked to each other.
  bool Agree(const std::vector<Host>& hosts) const;
  std::vector<Host> all() const;

 private:
  struct Wire;

  struct Process {
    Process(cluster::SavedState saved, const cluster::NodeAddress& address);

    cluster::Membership membership;
    cluster::Gossip gossip;
    std::map<cluster::LinkId, std::shared_ptr<Wire>> wires;
  };

  struct Machine {
    std::string disk;
    bool disk_fails = false;
    std::shared_ptr<Process> process;
  };

  // One direction of a link.
  struct Wire {
    Host from;
    Host to;
    std::weak_ptr<Process> receiver;
    cluster::LinkId receivers_link;
    std::deque<std::optional<std::string>> in_flight;  // Nothing stands for the end of the link.
  };

  void After(Milliseconds delay, std::function<void()> event);
  // Only if the host's present process is still there.
  void AfterIn(Host host, Milliseconds delay, std::function<void(Process&)> event);
  Milliseconds Latency() { return Milliseconds(1 + random_.Below(random_.OneIn(20) ? 300 : 5)); }

  void Tick(Host host);
  void Settle(Host host);
  void Dial(Host from, cluster::LinkId link, Host to);
  void Transmit(const std::shared_ptr<Wire>& wire, std::optional<std::string> frame);
  void Deliver(const std::shared_ptr<Wire>& wire);
  void Store(Host host, std::string contents);
  void CheckSpeaksOnlyOfWhatIsStored(Host host, const std::string& frame) const;

  Random& random_;
  std::vector<Machine> hosts_;
  std::set<std::pair<Host, Host>> cuts_;
  std::multimap<SteadyTime, std::function<void()>> events_;
  SteadyTime now_;
  uint64_t bytes_sent_ = 0;
  std::vector<std::string> failed_meetings_;
};

}  // namespace shoal::test
