// The settings of the ports that clients use, and of their connections.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/base/clock.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

// Zero is no limit.
struct OutputLimit {
  int64_t hard = 0;
  int64_t soft = 0;  // May be exceeded for `patience`.
  Seconds patience{};
};

// In bytes, or as a percentage of `maxmemory`.
struct ClientMemoryLimit {
  int64_t amount = 0;
  bool is_percentage = false;

  // Zero for none.
  size_t Given(uint64_t most_memory) const;
};

struct NetworkSettings {
  uint16_t port = 0;
  std::vector<std::string> bind;
  bool protected_mode = false;
  int backlog = 0;
  std::string unix_socket;
  unsigned unix_socket_permissions = 0;

  size_t most_clients = 0;
  Seconds idle_timeout{};
  Seconds keepalive{};
  size_t input_limit = 0;
  ClientMemoryLimit memory_limit;
  std::vector<OutputLimit> output_limits;  // For ordinary clients, replicas and subscribers.

  void DeclareIn(config::Settings& settings);
};

}  // namespace shoal
