#include "common/net/tls_settings.h"

#include "common/base/text.h"
#include "common/config/settings.h"

namespace shoal::net {
namespace {

config::SettingType Versions(TlsOptions& options) {
  const auto assign = [&options](config::Words words) -> Result<std::string> {
    const auto count = [words](std::string_view version) {
      return std::ranges::count_if(
          words, [=](const std::string& word) { return EqualsIgnoringCase(word, version); });
    };
    const auto current = count("TLSv1.2") + count("TLSv1.3");
    if (current + count("TLSv1") + count("TLSv1.1") != std::ssize(words))
      return Fail("{} is not valid", Quoted(Join(words, " ")));
    if (!words.empty() && current == 0) return Error("TLSv1.2 is the oldest that is used");
    options.allows_version_1_2 = words.empty() || count("TLSv1.2") > 0;
    options.allows_version_1_3 = words.empty() || count("TLSv1.3") > 0;
    return Join(words, " ");
  };
  return {"TLSv1.2, TLSv1.3 or both", assign, config::SettingType::Shape::kWords};
}

}  // namespace

void TlsSettings::DeclareIn(config::Settings& settings) {
  using namespace config;
  constexpr Changes kAtStart = Changes::kAtStartOnly;
  for (const Setting& setting : std::initializer_list<Setting>{
           {"tls-port", Integer({0, kHighestPort}, &port), "0",
            "The TCP port for clients that use TLS; 0 for none.", kAtStart},
           {"tls-cluster", YesNo(&secures_cluster), "no",
            "Use mutual TLS on the bus, and TLS for migrations and MIGRATE.", kAtStart},
           {"tls-replication", YesNo(&secures_replication), "no",
            "Use TLS on the links that a replica or a sentinel dials."},
           {"tls-admin", OneOf({"auto", "yes", "no"}, &admin), "auto",
            "Use TLS on `admin-port`; auto for whenever there is a `tls-port`.", kAtStart},
           {"tls-auth-clients", OneOf({"no", "yes", "optional"}, &client_certificate), "yes",
            "Whether clients and clusterctl must show a certificate."},
           {"tls-cert-file", Text(&options.server.certificate_file), "",
            "This server's certificate, in PEM, and any intermediate ones."},
           {"tls-key-file", Text(&options.server.key_file), "", "Its private key."},
           {"tls-key-file-pass", Secret(&options.server.key_password), "",
            "The password of that key."},
           {"tls-client-cert-file", Text(&options.client.certificate_file), "",
            "The certificate for links that it dials; empty for `tls-cert-file`."},
           {"tls-client-key-file", Text(&options.client.key_file), "", "That one's private key."},
           {"tls-client-key-file-pass", Secret(&options.client.key_password), "",
            "The password of that key."},
           {"tls-ca-cert-file", Text(&options.ca_file), "",
            "The authorities whose certificates are trusted."},
           {"tls-ca-cert-dir", Text(&options.ca_folder), "",
            "A folder of more, as `openssl rehash` leaves it."},
           {"tls-protocols", Versions(options), "",
            "The versions of TLS; empty for 1.2 and 1.3. Older ones are never used."},
           {"tls-ciphers", Text(&options.ciphers), "",
            "The ciphers of TLS 1.2, as OpenSSL lists them; empty for its own choice."},
           {"tls-ciphersuites", Text(&options.suites), "", "The same for TLS 1.3."},
           {"tls-prefer-server-ciphers", YesNo(&options.prefers_own_ciphers), "no",
            "Choose a cipher by this server's order, not the client's."},
           {"tls-dh-params-file", Text(&options.dh_file), "",
            "Parameters for DHE ciphers; empty for OpenSSL's own."},
           {"tls-session-caching", YesNo(&options.caches_sessions), "yes",
            "Let clients resume a session without a full handshake."},
           {"tls-session-cache-size", Integer({}, &options.cache_size), "20480",
            "How many sessions are kept for that; 0 for no limit."},
           {"tls-session-cache-timeout", Integer({}, &options.cache_lifetime), "300",
            "For how many seconds."},
       }) {
    settings.Declare(setting);
  }
}

Status TlsSettings::CheckAdminFits(uint16_t plain_port) const {
  if (admin == Choice::kYes && port == 0) return Error("`tls-admin yes` needs a `tls-port`");
  if (admin == Choice::kNo && port != 0 && plain_port == 0)
    return Error("`tls-admin no` needs a `port`");
  return {};
}

Status TlsSettings::CheckComplete() const {
  if (!is_used()) return {};
  if (options.server.certificate_file.empty() || options.server.key_file.empty())
    return Error("TLS needs `tls-cert-file` and `tls-key-file`");
  const bool checks_peers =
      secures_cluster || secures_replication || client_certificate != ClientCertificate::kNotAsked;
  if (checks_peers && options.ca_file.empty() && options.ca_folder.empty())
    return Error(
        "`tls-auth-clients`, `tls-cluster` and `tls-replication` need `tls-ca-cert-file` or "
        "`tls-ca-cert-dir`");
  return {};
}

}  // namespace shoal::net
