// The settings of the gRPC port.
#pragma once

#include <cstdint>
#include <optional>

#include "common/base/result.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

struct AdminSettings {
  std::optional<uint16_t> port;  // None to follow the RESP port.

  void DeclareIn(config::Settings& settings);

  // Zero for none.
  Result<uint16_t> PortBeside(uint16_t resp_port) const;
};

}  // namespace shoal
