// The node's gRPC service, whose calls NodeAdmin answers on the command thread.
#pragma once

#include <cstdint>
#include <memory>

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/net/event_loop.h"
#include "common/net/listener.h"
#include "node/engine/engine_settings.h"

namespace shoal {

namespace cluster {
class Cluster;
}  // namespace cluster

class Clients;
class Keyspace;
class Replication;

class AdminServer : Pinned {
 public:
  struct Surroundings {
    net::EventLoop& loop;
    const net::ListenPolicy& policy;
    const EngineSettings& access;
    Keyspace& keyspace;
    const Clients& clients;
    Replication& replication;
    cluster::Cluster* cluster;  // Null outside cluster mode.
  };

  explicit AdminServer(const Surroundings& surroundings);
  // Ends the calls that are still waiting.
  ~AdminServer();

  Status Listen(uint16_t port);

 private:
  class Service;
  std::unique_ptr<Service> service_;
};

}  // namespace shoal
