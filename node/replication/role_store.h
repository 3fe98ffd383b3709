// What a node must know of replication after a restart. The file comes into being when there is
// first something to remember, and is written by a thread of its own.
#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>
#include "common/base/background_thread.h"
#include "common/base/files.h"
#include "common/net/address.h"
#include "common/net/event_loop.h"

namespace shoal {

// The runs of its primary that a replica knows.
struct Acquaintance {
  std::string followed;
  std::string refused;

  bool operator==(const Acquaintance&) const = default;
};

// As in proto/replication_state.proto.
struct Remembered {
  struct Role {
    std::optional<net::Endpoint> primary;
    std::set<std::string> configured;

    bool operator==(const Role&) const = default;
  };

  std::optional<Role> role;
  std::set<std::string> replicas;
  std::set<std::string> histories;
  bool has_whole_aof = false;
  std::string stopped_at;
  Acquaintance primary;

  bool operator==(const Remembered&) const = default;
};

class RoleStore : Pinned {
 public:
  RoleStore(net::EventLoop& loop, std::string path) : loop_(loop), path_(std::move(path)) {}

  // At the start.
  Result<Remembered> Open();
  // Has the file brought up to date, unless it is. To be called again and again: a write may fail.
  void Store(const Remembered& remembered);

  // Calls back when what was last given to Store is in the file, or cannot be.
  void WhenStored(std::function<void(const Status&)> done);

 private:
  Status Lock();

  net::EventLoop& loop_;
  const std::string path_;
  std::optional<File> lock_;
  Remembered stored_;
  std::string last_error_;
  SteadyTime next_attempt_at_;
  BackgroundThread thread_{"shoal-role"};
};

}  // namespace shoal
