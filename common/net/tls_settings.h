// The `tls-*` settings: which links use TLS, and with what.
#pragma once

#include "common/net/address.h"
#include "common/net/tls_context.h"

namespace shoal::config {
class Settings;
}

namespace shoal::net {

struct TlsSettings {
  enum class Choice : uint8_t { kAuto, kYes, kNo };

  uint16_t port = 0;
  bool secures_cluster = false;
  bool secures_replication = false;
  Choice admin{};
  ClientCertificate client_certificate{};
  TlsOptions options;

  void DeclareIn(config::Settings& settings);

  bool secures_admin() const { return admin == Choice::kAuto ? port != 0 : admin == Choice::kYes; }
  bool is_used() const {
    return port != 0 || secures_cluster || secures_replication || secures_admin();
  }

  // The RESP port for a link with or without TLS; the other one if there is no such.
  uint16_t PortFor(bool uses_tls, uint16_t plain_port) const {
    return ChoosePort(uses_tls, plain_port, port);
  }

  // Whether all that the links need is named.
  Status CheckComplete() const;
  // clusterctl reaches the admin port and a RESP port, and both in the same way.
  Status CheckAdminFits(uint16_t plain_port) const;
};

}  // namespace shoal::net
