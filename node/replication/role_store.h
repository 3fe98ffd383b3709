// What a node must know of replication after a restart. The file comes into being when there is
// first something to remember, and is written by a thread of its own.
#pragma once

#include <optional>
#include <set>
#include <string>
#include "common/base/background_thread.h"
#include "common/base/files.h"
#include "common/net/address.h"
#include "common/net/event_loop.h"

namespace shoal {

// As in proto/replication_state.proto.
struct Remembered {
  struct Role {
    std::optional<net::Endpoint> primary;
    std::string configured;

    bool operator==(const Role&) const = default;
  };

  std::optional<Role> role;
  std::set<std::string> replicas;
  std::set<std::string> histories;
  bool has_whole_aof = false;

  bool operator==(const Remembered&) const = default;
};

class RoleStore : Pinned {
 public:
  RoleStore(net::EventLoop& loop, std::string path) : loop_(loop), path_(std::move(path)) {}

  // At the start.
  Result<Remembered> Open();
  // Has the file brought up to date, unless it is. To be called again and again: a write may fail.
  void Store(const Remembered& remembered);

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
