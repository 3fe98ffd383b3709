// What the kernel knows of this host's addresses. Nothing here sends a packet or waits.
#pragma once

#include <optional>
#include <string>

namespace shoal::net {

bool IsOfThisHost(const std::string& ip);

// The address that a connection to the target would come from, if there is a route to it.
std::optional<std::string> RoutedSourceIp(const std::string& target_ip);

}  // namespace shoal::net
