// What the parts of replication have in common.
#pragma once

#include <functional>
#include <memory>
#include "common/base/background_thread.h"
#include "common/net/listener.h"
#include "node/persistence/persistence.h"
#include "node/replication/replication_settings.h"
#include "node/replication/replication_stream.h"
#include "node/replication/shard_place.h"

namespace shoal {

struct ReplicationSurroundings {
  net::EventLoop& loop;
  Engine& engine;
  Keyspace& keyspace;
  Persistence& persistence;
  const ReplicationSettings& settings;
  const Clock& clock;
  ReplicationStream& stream;
  BackgroundThread& reaper;
  const std::optional<ShardPlace>& place;  // None outside cluster mode.

  SteadyTime now() const { return clock.Steady(); }
  // For what has a thread to wait for, or a file to close, when it is destroyed.
  void Dispose(std::shared_ptr<void> object) const {
    if (object) reaper.Run([object = std::move(object)]() mutable { object.reset(); });
  }
};

// How long a peer has sent nothing, by the steady clock.
class Silence {
 public:
  explicit Silence(SteadyTime now) : heard_at_(now) {}

  // To be asked often. The time for which the peer's requests are kept waiting does not count.
  Seconds Review(const Client& peer, SteadyTime now) {
    if (std::exchange(last_active_at_, peer.last_active_at) != peer.last_active_at ||
        peer.is_waiting())
      heard_at_ = now;
    return Since(now);
  }
  Seconds Since(SteadyTime now) const { return Seconds(WholeSeconds(now - heard_at_)); }

 private:
  SteadyTime heard_at_;
  WallTime last_active_at_;
};

}  // namespace shoal
