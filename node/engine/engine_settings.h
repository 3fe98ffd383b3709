// The settings of the engine: who may send what, and what is recorded and published of it.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/acl/access_settings.h"
#include "common/base/clock.h"
#include "node/keyspace/event.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

// What `notify-keyspace-events` asks for.
struct Notifications {
  EventClasses events;
  bool by_key = false;
  bool by_event = false;
};

struct EngineSettings {
  enum class Permission : uint8_t { kNo, kYes, kLocal };

  acl::AccessSettings access;
  uint64_t longest_string = 0;
  Permission debug_command{};
  Permission protected_settings{};
  bool tracks_latency = false;
  std::vector<double> latency_percentiles;
  Milliseconds latency_threshold{};
  Microseconds slow_log_threshold{};
  size_t slow_log_length = 0;
  size_t most_tracked_keys = 0;
  Notifications notifications;

  void DeclareIn(config::Settings& settings);

  static bool Grants(Permission permission, bool is_local) {
    return permission == Permission::kYes || (permission == Permission::kLocal && is_local);
  }
};

}  // namespace shoal
