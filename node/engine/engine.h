// The parts that run commands, wired together, with the commands that concern them rather than the
// data. It has no sockets, so tests run it in process.
#pragma once

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/base/rate_meter.h"
#include "node/engine/dispatcher.h"
#include "node/engine/executor.h"
#include "node/engine/info.h"
#include "node/engine/pubsub.h"
#include "node/engine/transactions.h"

namespace shoal {

class Engine : Pinned {
 public:
  Engine(config::Settings& all_settings, const EngineSettings& settings, Keyspace& keyspace,
         const Clock& clock);

  // The engine's duties. Each returns the pause before it is due again.
  Microseconds ExpireKeys();
  Microseconds EndTimeouts();
  Microseconds EvictKeys();

  CommandTable& commands() { return commands_; }
  Clients& clients() { return clients_; }
  Info& info() { return info_; }
  PubSub& pubsub() { return pubsub_; }
  Availability& availability() { return availability_; }
  bool is_paused() const { return pause_.is_on(); }
  Blocking& blocking() { return blocking_; }
  ReplyGate& gate() { return gate_; }
  LatencyMonitor& latency() { return latency_; }
  MemoryControl& memory_control() { return memory_; }
  AccessControl& access() { return access_; }
  Executor& executor() { return executor_; }
  Dispatcher& dispatcher() { return dispatcher_; }

 private:
  void AddInfo();

  const EngineSettings& settings_;
  Keyspace& keyspace_;
  const Clock& clock_;
  CommandTable commands_;
  Clients clients_;
  Info info_;
  Blocking blocking_;
  Tracking tracking_;
  PubSub pubsub_;
  Pause pause_;
  Availability availability_;
  ReplyGate gate_;
  CommandLog log_;
  LatencyMonitor latency_;
  MemoryControl memory_;
  AccessControl access_;
  Executor executor_;
  Transactions transactions_;
  Dispatcher dispatcher_;
  RateMeter command_rate_;
};

}  // namespace shoal
