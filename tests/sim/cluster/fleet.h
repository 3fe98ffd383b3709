// A simulated cluster for a test, which fails if the referee has seen anything, and its faults.
#pragma once

#include <gmock/gmock.h>
#include <algorithm>

#include "tests/sim/cluster/simulation.h"

namespace shoal::test {

using Host = Simulation::Host;
using Hosts = std::vector<Host>;
using Death = Simulation::Death;

inline constexpr Milliseconds kClusterTimeout = Simulation::kNodeTimeout;
inline constexpr Seconds kRecoveryTime{20};

// Host N is in shard N modulo their number, and the first hosts are the primaries.
class Fleet : public Simulation {
 public:
  Fleet(size_t shards, size_t hosts, Random& random, SimulationOptions options = {})
      : Simulation(hosts, random, options) {
    Found(shards);
    EXPECT_TRUE(Recovers());
    RunFor(Seconds(1));
  }

  ~Fleet() { EXPECT_THAT(violations(), testing::IsEmpty()); }

  Hosts Writers() const {
    Hosts writers = all();
    std::erase_if(writers, [&](Host host) { return !TakesWrites(host); });
    return writers;
  }

  // One primary a shard, which its replicas follow, and all that run agree on that.
  bool Recovers() {
    const auto is_whole = [&] {
      Hosts running = all();
      std::erase_if(running, [&](Host host) { return !IsUp(host); });
      const auto has_its_role = [&](Host host) {
        return MembershipOf(host).is_primary()
                   ? TakesWrites(host) || !MembershipOf(host).roster().has_seat
                   : DataOf(host).is_linked();
      };
      return Writers().size() ==
                 (running.empty() ? 0 : MembershipOf(running[0]).roster().seats.size()) &&
             std::ranges::all_of(running, has_its_role) && Agree(running);
    };
    return RunUntil(is_whole, kRecoveryTime).has_value();
  }

  std::optional<Milliseconds> TimeUntilWriter(Host host) {
    return RunUntil([&] { return TakesWrites(host); }, kRecoveryTime);
  }

  bool HasAllOf(Host host, const ModelledData::Writes& writes) const {
    return !writes.empty() && std::ranges::includes(DataOf(host).writes(), writes);
  }

  Data DataAfterCrash(Random& random) const {
    return loses_data ? static_cast<Data>(random.Below(3)) : Data::kAll;
  }

  bool loses_data = true;
};

inline void InflictFault(Fleet& fleet, Random& random) {
  const Host host = random.Below(fleet.size());
  const Host other = random.Below(fleet.size());
  if (!fleet.IsUp(host)) return fleet.Restart(host, fleet.DataAfterCrash(random));
  switch (random.Below(10)) {
    case 0:
    case 1:
      return fleet.Crash(host);
    case 2:
      return fleet.Cut(host, other);
    case 3:
      return fleet.Isolate({host, other, random.OneIn(2) ? host : random.Below(fleet.size())});
    case 4:
      return fleet.Pause(host, Milliseconds(random.Below(3 * kClusterTimeout.count())));
    case 5:
      return random.OneIn(3) ? fleet.FailDisk(host) : fleet.Heal();
    case 6:
      return fleet.MendCuts();
    case 7:
      fleet.Crash(host, Death::kOfProcess);
      return fleet.Restart(host, fleet.DataAfterCrash(random));
    default:
      std::ignore = fleet.FailOver(host, cluster::FailoverMode::kPlanned);
  }
}

}  // namespace shoal::test
