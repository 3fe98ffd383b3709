// The settings of cluster mode.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "common/base/clock.h"
#include "common/base/result.h"
#include "common/net/address.h"

namespace shoal::config {
class Settings;
}  // namespace shoal::config

namespace shoal::net {
struct TlsSettings;
}

namespace shoal::cluster {

enum class EndpointType : uint8_t { kIp, kHostName, kUnknown };

struct ClusterSettings {
  // Any shorter, and a heartbeat could not go and come back in it.
  static constexpr Milliseconds kShortestTimeout{300};
  static constexpr size_t kSeedLimit = 256;

  bool enabled = false;
  std::string state_file;
  uint16_t bus_port = 0;
  Milliseconds node_timeout{};
  bool requires_full_coverage = false;
  bool allows_reads_when_down = false;
  bool allows_shard_channels_when_down = false;
  std::string announced_ip;
  uint16_t announced_port = 0;
  uint16_t announced_tls_port = 0;
  uint16_t announced_bus_port = 0;
  std::string announced_host_name;
  std::string announced_human_name;
  std::string zone;
  EndpointType endpoint_type{};
  std::string source_ip;
  std::string secret;
  std::vector<net::Endpoint> seeds;  // Of the bus.

  bool fails_over_on_refusal = false;
  bool replica_abstains = false;
  int64_t validity_factor = 0;
  bool allows_replica_migration = false;
  size_t migration_barrier = 0;

  Milliseconds timeout() const { return std::max(node_timeout, kShortestTimeout); }

  void DeclareIn(config::Settings& settings);

  Result<uint16_t> BusPortBeside(uint16_t plain_port, const net::TlsSettings& tls) const;
};

}  // namespace shoal::cluster
