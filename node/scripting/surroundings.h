// The settings of scripts, and the parts of a node that they work on.
#pragma once

#include <functional>

#include "common/base/clock.h"
#include "node/engine/engine.h"

namespace shoal::scripting {

struct Settings {
  Milliseconds busy_threshold{};
  uint64_t memory_limit = 0;

  void DeclareIn(config::Settings& settings);
};

struct Surroundings {
  Engine& engine;
  Keyspace& keyspace;
  const Settings& settings;
  const Clock& clock;
  // Is called every millisecond from inside a script that takes long.
  std::function<void()> attend = [] {};
};

}  // namespace shoal::scripting
