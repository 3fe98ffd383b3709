// The parts that run commands, wired together, with the commands that concern them rather than the
// data. It has no sockets, so tests run it in process.
#pragma once

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "node/engine/client.h"
#include "node/engine/command_table.h"
#include "node/engine/dispatcher.h"
#include "node/engine/engine_settings.h"
#include "node/engine/info.h"
#include "node/keyspace/keyspace.h"

namespace shoal {

struct Engine : Pinned {
  Engine(config::Settings& all_settings, const EngineSettings& settings, Keyspace& keyspace,
         const Clock& clock);

  CommandTable commands;
  Clients clients;
  Info info;
  Dispatcher dispatcher;
};

}  // namespace shoal
