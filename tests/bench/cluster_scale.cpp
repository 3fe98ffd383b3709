// Simulates clusters of growing size, and prints what they send and how fast they recover.

#include <algorithm>
#include <cstdio>

#include "common/base/numbers.h"
#include "tests/sim/cluster/simulation.h"
#include "tests/topologies.h"

namespace shoal::test {
namespace {

using Host = Simulation::Host;

constexpr SimulationOptions kLocalNetwork{.node_timeout = Seconds(15),
                                          .usual_delay = Milliseconds(2),
                                          .long_delay = Milliseconds(200),
                                          .long_delay_odds = 1000,
                                          .least_store_time = Milliseconds(20),
                                          .checks_frames = false};
constexpr Seconds kLimit{120};

class Drill {
 public:
  explicit Drill(size_t nodes) : shards_(nodes / 2), sim_(nodes, random_, kLocalNetwork) {
    sim_.Found(shards_);
    Await([&] { return IsServed() && sim_.Agree(sim_.all()); });
  }

  // Bytes and frames a second, for each node.
  std::pair<double, double> MeasureIdling() {
    const Simulation::Traffic before = sim_.traffic();
    sim_.RunFor(kLocalNetwork.node_timeout);
    const auto node_seconds =
        static_cast<double>(WholeSeconds(kLocalNetwork.node_timeout) * sim_.size());
    return {static_cast<double>(sim_.traffic().bytes - before.bytes) / node_seconds,
            static_cast<double>(sim_.traffic().frames - before.frames) / node_seconds};
  }

  double MeasureConverging() {
    SHOAL_CHECK(sim_.DeleteSlots(0, Slots(0, 0)));
    return Await([&] { return sim_.Agree(sim_.all()); });
  }

  // Each time of other shards. Their hosts fall silent, so the whole timeout has to pass.
  double MeasureRecovery(size_t deaths) {
    for (size_t i = 0; i < deaths; ++i) sim_.Crash(next_victim_++, Simulation::Death::kOfHost);
    const double seconds = Await([&] { return IsServed(); });
    std::vector<Host> living = sim_.all();
    living.erase(living.begin(), living.begin() + static_cast<ptrdiff_t>(next_victim_));
    Await([&] { return sim_.Agree(living); });
    return seconds;
  }

  const Simulation& sim() const { return sim_; }

 private:
  bool IsServed() const {
    return std::cmp_equal(
        std::ranges::count_if(sim_.all(), [&](Host host) { return sim_.TakesWrites(host); }),
        shards_);
  }

  double Await(FunctionRef<bool()> condition) {
    const std::optional<Milliseconds> taken = sim_.RunUntil(condition, kLimit);
    SHOAL_CHECK(taken.has_value() && sim_.violations().empty());
    return std::chrono::duration<double>(*taken).count();
  }

  size_t shards_;
  Random random_{1};
  Simulation sim_;
  Host next_victim_ = 0;
};

void PrintRow(size_t nodes) {
  Drill drill(nodes);
  const auto [bytes, frames] = drill.MeasureIdling();
  fmt::print("| {} | {:.0f} | {:.1f} | {:.2f} |", nodes, bytes, frames, drill.MeasureConverging());
  for (const size_t percent : {0, 10, 49}) {
    std::fflush(stdout);
    fmt::print(" {:.2f} |", drill.MeasureRecovery(std::max<size_t>(nodes / 2 * percent / 100, 1)));
  }
  fmt::print("\n");
}

}  // namespace
}  // namespace shoal::test

int main(int argc, char** argv) {
  constexpr size_t kFewestNodes = 10;
  std::vector<size_t> sizes;
  for (const std::string_view word : std::span(argv, argc).subspan(1))
    sizes.push_back(shoal::ParseDigits<size_t>(word).value_or(0));
  if (sizes.empty() || std::ranges::min(sizes) < kFewestNodes ||
      std::ranges::max(sizes) > shoal::cluster::kNodeLimit) {
    std::fputs("usage: cluster-scale NODES...   (each from 10 to 16384)\n", stderr);
    return 2;
  }
  std::puts(
      "\n| Simulated nodes | Bytes a second, each | Messages a second, each | All have stored a "
      "change, s | Recovery from 1 death, s | Of 10% of the primaries | Of 49% |\n"
      "|--:|--:|--:|--:|--:|--:|--:|");
  for (const size_t nodes : sizes) shoal::test::PrintRow(nodes);
}
