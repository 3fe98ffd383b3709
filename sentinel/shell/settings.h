// A sentinel's configuration: Redis's sentinel.conf, also as a Redis sentinel has rewritten it.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/acl/access_settings.h"
#include "common/admin/admin_settings.h"
#include "common/config/process.h"
#include "common/net/tls_settings.h"
#include "sentinel/core/state.h"

namespace shoal::sentinel {

struct SentinelSettings : Pinned {
  SentinelSettings();

  // Reads `FILE [--name VALUE]...`, and checks all that can be without starting.
  Status Load(std::span<const std::string_view> command_line);
  // What differs from the defaults, without secrets.
  std::string Describe() const;

  // The RESP port by which the sentinel is known.
  uint16_t main_port() const { return tls.PortFor(false, port); }
  Result<uint16_t> AdminPort() const {
    return admin.PortBeside(tls.PortFor(tls.secures_admin(), port));
  }

  config::Settings all;
  config::ProcessSettings process;
  AdminSettings admin;
  acl::AccessSettings access;
  net::TlsSettings tls;

  uint16_t port = 0;
  std::vector<std::string> bind;
  bool protected_mode = false;
  int backlog = 0;
  std::string unix_socket;
  unsigned unix_socket_permissions = 0;
  size_t most_clients = 0;
  Seconds idle_timeout{};
  Seconds keepalive{};
  std::string state_file;
  bool trusts_refusals = false;

  // From the lines that start with `sentinel`.
  bool denies_script_changes = true;
  State configured;
};

}  // namespace shoal::sentinel
