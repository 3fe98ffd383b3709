#include "clusterctl/model/target.h"

namespace shoal::ctl {

Outcome<Target> ParseTarget(std::string_view text) {
  const size_t slash = text.rfind('/');
  const auto address = net::ParseEndpoint(text.substr(0, slash));
  if (!address) {
    return text.find("://") != std::string_view::npos
               ? FailWith(ExitCode::kUsage, "a node is named as HOST:PORT, not by a URL")
               : Failure{ExitCode::kUsage, address.error().message};
  }

  const auto admin_port = slash == std::string_view::npos
                              ? net::ToPort(address->port + net::kAdminPortOffset)
                              : net::ParsePort(text.substr(slash + 1));
  if (!admin_port) {
    return FailWith(ExitCode::kUsage, "{} gives no valid admin port; write HOST:PORT/ADMIN-PORT",
                    Quoted(text));
  }
  return Target{*address, *admin_port};
}

}  // namespace shoal::ctl
