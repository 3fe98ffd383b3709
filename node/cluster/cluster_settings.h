// The settings of cluster mode.
#pragma once

#include <cstdint>
#include <string>

#include "common/base/clock.h"
#include "common/base/result.h"

namespace shoal::config {
class Settings;
}  // namespace shoal::config

namespace shoal::cluster {

struct ClusterSettings {
  bool enabled = false;
  std::string state_file;
  uint16_t bus_port = 0;
  Milliseconds node_timeout{};
  bool requires_full_coverage = false;
  bool allows_reads_when_down = false;
  bool allows_shard_channels_when_down = false;
  std::string announced_ip;
  uint16_t announced_port = 0;
  uint16_t announced_bus_port = 0;
  std::string source_ip;

  void DeclareIn(config::Settings& settings);

  Result<uint16_t> BusPortBeside(uint16_t resp_port) const;
};

}  // namespace shoal::cluster
