// Accepts clients and serves them in turns. A turn reads from every socket that is ready and runs
// what it read, and only then writes, once to each connection.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/net/event_loop.h"
#include "common/net/listener.h"
#include "common/net/refusals.h"
#include "node/engine/engine.h"
#include "node/net/connection.h"
#include "node/net/network_settings.h"

namespace shoal {

class ClientServer : Pinned {
 public:
  ClientServer(net::EventLoop& loop, Engine& engine, const MemoryLimit& memory,
               const NetworkSettings& settings, const net::ListenPolicy& policy,
               const Clock& clock);
  ~ClientServer();

  Status Listen();
  // Serves a connection, whoever made it, from the next turn on. Null if it cannot.
  Client* Adopt(net::Accepted accepted, std::string_view early_input);

  // Tells whether there is likely to be more to do at once. It may be called from inside a script
  // that has made the node busy, and then passes over that one's client and the links to peers.
  bool Turn();

  const NetworkStatistics& statistics() const { return context_.statistics; }

 private:
  struct Open {
    std::unique_ptr<Connection> connection;
    SteadyTime reviewed_at;
  };

  void Accept(net::Accepted accepted);
  void Reject(net::Accepted accepted, std::string_view error);
  bool MayServe(Connection* connection) const;
  void Schedule(Connection& connection);
  void SettleScheduled();
  void EvictIfOverLimit();
  Microseconds ReviewSome();
  void AddInfo();

  net::EventLoop& loop_;
  Engine& engine_;
  const NetworkSettings& settings_;
  const net::ListenPolicy& policy_;
  const Clock& clock_;
  ConnectionContext context_;
  net::Listener listener_;
  net::Refusals refusals_{loop_};

  std::map<ClientId, Open> open_;
  std::vector<Connection*> scheduled_;  // Null for one that has been settled.
  bool settling_is_due_ = false;
  ClientId last_reviewed_ = 0;
  RateMeter input_rate_;
  RateMeter output_rate_;
};

}  // namespace shoal
