// MIGRATE, which also works outside cluster mode. A thread talks to the target, so the node goes on
// serving. Only writes to the keys' slot wait, which outside cluster mode is all of them.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/base/background_thread.h"
#include "common/base/files.h"
#include "common/net/address.h"
#include "common/net/event_loop.h"
#include "common/net/tls.h"
#include "node/engine/engine.h"

namespace shoal::cluster {

class KeyMigration : Pinned {
 public:
  // Connections are kept for the next MIGRATE: so many, for so long.
  static constexpr size_t kKeptLimit = 64;
  static constexpr Seconds kKeptFor{10};

  // It dials from `source_ip`, unless that is empty.
  KeyMigration(net::EventLoop& loop, Engine& engine, Keyspace& keyspace, const Clock& clock,
               const std::string& source_ip, const net::Tls& tls);
  ~KeyMigration() { is_called_off_ = true; }

 private:
  struct Errand;
  struct Kept {
    net::Socket socket;
    SteadyTime since;
  };

  void Migrate(Call& call);
  void Finish(const std::shared_ptr<Errand>& errand);
  void DeleteTaken(const Errand& errand);
  void Hold(Slot slot, bool is_held);

  net::EventLoop& loop_;
  Engine& engine_;
  Keyspace& keyspace_;
  const Clock& clock_;
  const std::string& source_ip_;
  const net::Tls& tls_;
  std::map<std::string, Kept> kept_;  // By address and greeting.
  std::atomic<bool> is_called_off_ = false;
  std::optional<BackgroundThread> thread_;
};

}  // namespace shoal::cluster
