// LATENCY: a history of the moments at which something held up the command thread, and each
// command's histogram.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "node/engine/call.h"

namespace shoal {

class LatencyMonitor : Pinned {
 public:
  LatencyMonitor(CommandTable& table, const EngineSettings& settings);

  void Record(std::string_view event, WallTime now, Microseconds duration) {
    const Milliseconds threshold = settings_.latency_threshold;
    if (threshold > Milliseconds(0) && duration >= threshold) Add(event, now, duration);
  }

 private:
  // The worst of one second.
  struct Spike {
    int64_t second;
    int64_t milliseconds;
  };

  struct History {
    std::deque<Spike> spikes;
    int64_t worst = 0;
  };

  void Add(std::string_view event, WallTime now, Microseconds duration);

  void Latest(Call& call) const;
  void GiveHistory(Call& call) const;
  void Reset(Call& call);
  void Graph(Call& call) const;
  void Doctor(Call& call) const;

  const EngineSettings& settings_;
  std::map<std::string, History, std::less<>> events_;
};

}  // namespace shoal
