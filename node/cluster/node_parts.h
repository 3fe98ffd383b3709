// The parts of a node that its cluster works on.
#pragma once

#include "common/base/clock.h"
#include "common/net/event_loop.h"

namespace shoal {
class Engine;
class Keyspace;
class MemoryLimit;
class Persistence;
class Replication;
}  // namespace shoal

namespace shoal::cluster {

class Trust;

struct NodeParts {
  net::EventLoop& loop;
  const Clock& clock;
  Keyspace& keyspace;
  Engine& engine;
  Persistence& persistence;
  Replication& replication;
  MemoryLimit& memory;
  const Trust& trust;
};

}  // namespace shoal::cluster
