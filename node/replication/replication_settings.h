// The settings of replication, on both sides.
#pragma once

#include <optional>
#include <string>
#include "common/base/clock.h"
#include "common/config/settings.h"
#include "common/net/address.h"

namespace shoal {

enum class DisklessLoad : uint8_t { kDisabled, kOnEmpty, kBesideOld };

struct ReplicationSettings {
  // As a replica.
  std::optional<net::Endpoint> primary;
  std::string user;
  std::string password;
  std::string announced_ip;
  uint16_t announced_port = 0;
  bool is_announced = false;
  int priority = 0;
  bool is_read_only = false;
  bool serves_stale_data = false;
  bool accepts_empty_primary = false;
  DisklessLoad diskless_load{};

  // As a primary.
  int64_t backlog_size = 0;
  Seconds backlog_lifetime{};
  bool syncs_without_disk = false;
  Seconds sync_delay{};
  size_t sync_group_size = 0;
  Seconds ping_period{};
  size_t least_replicas = 0;
  Seconds most_lag{};
  Milliseconds restart_patience{};

  Seconds timeout{};
  std::string state_file;

  void DeclareIn(config::Settings& settings);
};

// The two words of REPLICAOF; none for NO ONE.
Result<std::optional<net::Endpoint>> ParsePrimary(std::string_view host, std::string_view port);
// The same words again; empty for none.
std::string SpellPrimary(const std::optional<net::Endpoint>& primary);
bool IsHost(std::string_view text);

}  // namespace shoal
