// The sections of INFO that describe the process itself.
#pragma once

#include <string>

#include "common/base/clock.h"
#include "common/net/event_loop.h"
#include "node/engine/info.h"
#include "node/keyspace/memory_limit.h"

namespace shoal {

// The configuration file is empty if there is none.
void AddProcessInfo(Info& info, net::EventLoop& loop, const Clock& clock, const MemoryLimit& memory,
                    bool cluster_mode, std::string config_file);

}  // namespace shoal
