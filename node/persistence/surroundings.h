// What the parts of persistence have in common.
#pragma once

#include <functional>
#include "common/net/event_loop.h"
#include "node/engine/engine.h"
#include "node/keyspace/keyspace.h"
#include "node/persistence/persistence_settings.h"

namespace shoal {

class Snapshots;

// Called once, on the command thread.
using Done = std::function<void(const Status&)>;

struct PersistenceSurroundings {
  net::EventLoop& loop;
  Engine& engine;
  Keyspace& keyspace;
  const PersistenceSettings& settings;
  const Clock& clock;
  Snapshots& snapshots;

  WallTime now() const { return ToWallTime(clock.Wall()); }
};

// The record of a job that is done again and again, as INFO shows it.
struct JobHistory {
  void Start(SteadyTime now) { started_at = now; }
  void End(SteadyTime now, const Status& outcome) {
    last_seconds = WholeSeconds(now - started_at);
    ended_at = now;
    failures_in_row = outcome ? 0 : failures_in_row + 1;
    last_error = outcome ? "" : outcome.error().message;
  }
  std::string_view status() const { return failures_in_row == 0 ? "ok" : "err"; }

  SteadyTime started_at;
  SteadyTime ended_at;
  int64_t last_seconds = -1;
  int failures_in_row = 0;
  std::string last_error;
};

}  // namespace shoal
