// What every call to a node carries.
#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "common/base/clock.h"
#include "common/net/socket.h"

namespace shoal::ctl {

// The same certificates twice: for RESP, and in PEM for gRPC.
struct Certificates {
  std::shared_ptr<const net::TlsContext> context;
  std::string authorities;  // Empty for the system's.
  std::string own;
  std::string key;
  std::string
      server_name;  // That a node's certificate must have; empty for the host that is dialled.
};

struct Access {
  std::string user;  // Empty for the default one.
  std::string password;
  std::shared_ptr<const Certificates> tls;  // Null for plain text.
  Milliseconds timeout{};                   // Of each call.
  bool is_timeout_shortened = false;        // From what --timeout says.

  // For calls to which a node that hangs must not cost the whole timeout.
  Access Within(Milliseconds limit) const { return WithTimeout(std::min(timeout, limit)); }
  Access WithTimeout(Milliseconds other) const {
    return {user, password, tls, other, is_timeout_shortened || other < timeout};
  }

  net::Origin origin() const { return {"", tls ? tls->context : nullptr}; }
  bool has_login() const { return !user.empty() || !password.empty(); }
  double seconds() const { return std::chrono::duration<double>(timeout).count(); }
};

}  // namespace shoal::ctl
