#include "common/admin/admin_settings.h"

#include "common/base/text.h"
#include "common/config/settings.h"
#include "common/net/address.h"

namespace shoal {

void AdminSettings::DeclareIn(config::Settings& settings) {
  const auto assign = [this](config::Words words) -> Result<std::string> {
    if (EqualsIgnoringCase(words.front(), "auto")) {
      port.reset();
      return "auto";
    }
    const auto number = config::ParseIntegerIn(words.front(), {0, net::kHighestPort});
    if (!number) return number.error();
    port = static_cast<uint16_t>(*number);
    return words.front();
  };
  settings.Declare({"admin-port",
                    {"auto, or an integer, 0 to 65535", assign},
                    "auto",
                    "The gRPC port that clusterctl uses; auto for 5000 above `port` or, with "
                    "`tls-admin`, `tls-port`; 0 for none.",
                    config::Changes::kAtStartOnly});
}

Result<uint16_t> AdminSettings::PortBeside(uint16_t resp_port) const {
  if (port) return *port;
  if (resp_port == 0) return uint16_t{0};
  if (const auto beside = net::ToPort(resp_port + net::kAdminPortOffset)) return *beside;
  return Fail(
      "`port` {} leaves no room for the admin port, {} above it; lower it or set "
      "`admin-port` (0 for none)",
      resp_port, net::kAdminPortOffset);
}

}  // namespace shoal
