// The settings of the gRPC port.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "common/base/result.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

// With so many descriptors in all. Under TLS a connection takes three.
constexpr size_t AdminConnectionLimit(size_t descriptors) {
  return std::clamp<size_t>(descriptors / 16, 1, 256);
}

struct AdminSettings {
  std::optional<uint16_t> port;  // None to follow the RESP port.

  void DeclareIn(config::Settings& settings);

  // Zero for none.
  Result<uint16_t> PortBeside(uint16_t resp_port) const;
};

}  // namespace shoal
