// MONITOR and SLOWLOG: the commands that ran, as operators see them. Neither shows a secret.
#pragma once

#include <cstdint>
#include <deque>
#include <set>
#include <string>
#include <vector>

#include "node/engine/call.h"

namespace shoal {

class CommandLog : Pinned {
 public:
  CommandLog(CommandTable& table, Clients& clients, const EngineSettings& settings);

  // A command that blocks has its end in a later call.
  void RecordStart(const Call& call, PreciseWallTime started) {
    if (!monitors_.empty()) Show(call, started);
  }
  void RecordEnd(const Call& call, Microseconds duration) {
    const Microseconds threshold = settings_.slow_log_threshold;
    if (duration >= threshold && threshold >= Microseconds(0)) Keep(call, duration);
  }

 private:
  struct Slow {
    int64_t id;
    WallTime time;
    Microseconds duration;
    std::vector<std::string> words;
    std::string address;
    std::string name;
  };

  void Show(const Call& call, PreciseWallTime started);
  void Keep(const Call& call, Microseconds duration);

  void Monitor(Call& call);
  void GetSlow(Call& call) const;
  void CountSlow(Call& call) const { call.reply.Count(slow_.size()); }
  void ResetSlow(Call& call);

  const EngineSettings& settings_;
  std::set<Client*> monitors_;
  std::deque<Slow> slow_;  // Newest first.
  int64_t next_id_ = 0;
};

}  // namespace shoal
