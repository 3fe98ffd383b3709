// Certificates, keys and the rules of a handshake, loaded into OpenSSL. A context never changes, so
// any thread may use it; to renew a certificate is to make another.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/base/clock.h"
#include "common/base/result.h"
#include "common/net/tls_session.h"

struct ssl_ctx_st;  // NOLINT(readability-identifier-naming)

namespace shoal::net {

struct TlsOptions {
  struct Identity {
    std::string certificate_file;  // With any intermediate certificates after it.
    std::string key_file;
    std::string key_password;
  };

  Identity server;
  Identity client;  // Without one, the server's is shown.
  // Without either, the system's authorities are trusted.
  std::string ca_file;
  std::string ca_folder;

  bool allows_version_1_2 = true;
  bool allows_version_1_3 = true;
  std::string ciphers;  // Of TLS 1.2.
  std::string suites;   // Of TLS 1.3.
  std::string dh_file;
  bool prefers_own_ciphers = false;

  bool caches_sessions = false;
  long cache_size = 0;
  Seconds cache_lifetime{};

  // Whether a server's certificate must name the host that was dialled, or else `server_name`.
  bool checks_names = false;
  std::string server_name;

  std::vector<std::string> Paths() const;
};

// In the order of the words that `tls-auth-clients` takes.
enum class ClientCertificate : uint8_t { kNotAsked, kRequired, kOptional };

class TlsContext : Pinned {
 public:
  enum class Protocol : uint8_t { kAny, kHttp2 };

  // It reads files.
  static Result<std::shared_ptr<const TlsContext>> Create(const TlsOptions& options);

  std::unique_ptr<TlsSession> Accept(ClientCertificate certificate,
                                     Protocol protocol = Protocol::kAny) const;
  std::unique_ptr<TlsSession> Connect(const std::string& host) const;

  struct Free {
    void operator()(ssl_ctx_st* side) const;
  };
  using Side = std::unique_ptr<ssl_ctx_st, Free>;

  TlsContext(const TlsOptions& options, Side server, Side client);

 private:
  Side server_;
  Side client_;
  bool checks_names_;
  std::string server_name_;
};

}  // namespace shoal::net
