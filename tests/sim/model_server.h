// As much of a Redis server as a sentinel can see: its role, its link and its place in a history.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/base/clock.h"
#include "common/net/address.h"

namespace shoal::test {

// Host N listens on port kFirstPort + N.
inline constexpr size_t kFirstPort = 1000;
inline net::Endpoint AddressOf(size_t host) {
  return {"10.0.0.1", static_cast<uint16_t>(kFirstPort + host)};
}

struct ModelServer {
  std::string run_id;
  std::optional<size_t> upstream;
  std::optional<size_t> remembered_upstream;
  int priority = 100;

  bool is_linked = false;
  SteadyTime fed_at;
  std::optional<SteadyTime> unlinked_at;

  std::string history;
  int64_t offset = 0;
  std::string former_history;
  int64_t fork_offset = -1;

  // It comes back empty, in the role that it last stored.
  void Restart(const std::string& fresh_id);
  void Promote(const std::string& fresh_id);
  void Follow(size_t host, SteadyTime now);
  void FeedFrom(const ModelServer& source, SteadyTime now);
  void Unlink(SteadyTime now);

  std::string Info(const std::vector<size_t>& replicas, SteadyTime now) const;
};

}  // namespace shoal::test
