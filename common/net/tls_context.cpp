#include "common/net/tls_context.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <cstring>

#include "common/base/files.h"
#include "common/base/text.h"
#include "common/net/address.h"

namespace shoal::net {
namespace {

// As ALPN lists it, after its length.
constexpr std::array<unsigned char, 3> kHttp2Name{2, 'h', '2'};

// Of the OpenSSL call that has just failed.
Error CannotUse(std::string_view what, const std::string& value) {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  const char* reason =
      ERR_SYSTEM_ERROR(code) ? std::strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
  return Fail("cannot use {} as {}: {}", Quoted(value), what,
              reason != nullptr ? reason : "it is not in the PEM format");
}

// Without this, OpenSSL would ask at the terminal.
int GivePassword(char* room, int size, int /*writing*/, void* password) {
  return static_cast<int>(static_cast<const std::string*>(password)->copy(room, size));
}

Status SetIdentity(SSL_CTX* side, const TlsOptions::Identity& identity) {
  const auto& [certificate, key, password] = identity;
  if (certificate.empty() && key.empty()) return {};
  if (certificate.empty() || key.empty())
    return Fail("{} needs its {} too", Quoted(certificate + key),
                key.empty() ? "key" : "certificate");

  std::string secret = password;
  SSL_CTX_set_default_passwd_cb(side, GivePassword);
  SSL_CTX_set_default_passwd_cb_userdata(side, &secret);
  Status status;
  if (SSL_CTX_use_certificate_chain_file(side, certificate.c_str()) != 1) {
    status = CannotUse("a certificate", certificate);
  } else if (SSL_CTX_use_PrivateKey_file(side, key.c_str(), SSL_FILETYPE_PEM) != 1 ||
             SSL_CTX_check_private_key(side) != 1) {
    status = CannotUse(fmt::format("the key of {}", Quoted(certificate)), key);
  }
  SSL_CTX_set_default_passwd_cb_userdata(side, nullptr);
  return status;
}

// A folder is read at once, so that no handshake waits for the disk.
Status SetAuthorities(SSL_CTX* side, const TlsOptions& options) {
  const std::string& folder = options.ca_folder;
  if (options.ca_file.empty() && folder.empty()) SSL_CTX_set_default_verify_paths(side);
  if (!options.ca_file.empty() && SSL_CTX_load_verify_file(side, options.ca_file.c_str()) != 1)
    return CannotUse("the authorities' certificates", options.ca_file);
  if (folder.empty()) return {};

  // As `openssl rehash` names them: eight digits of a hash, a dot and a number.
  constexpr size_t kHashDigits = 8;
  size_t count = 0;
  for (const std::string& name : ListFolder(folder)) {
    if (name.find_first_not_of("0123456789abcdef") != kHashDigits || name[kHashDigits] != '.' ||
        !IsDigit(name[kHashDigits + 1]))
      continue;
    const std::string path = fmt::format("{}/{}", folder, name);
    if (SSL_CTX_load_verify_file(side, path.c_str()) != 1)
      return CannotUse("an authority's certificate", path);
    ++count;
  }
  return count > 0 ? Status()
                   : Fail("{} has no certificates that `openssl rehash` has named", Quoted(folder));
}

Result<TlsContext::Side> MakeSide(const TlsOptions& options, const TlsOptions::Identity& identity) {
  TlsContext::Side owned(SSL_CTX_new(TLS_method()));
  SSL_CTX* side = owned.get();
  SHOAL_CHECK(side != nullptr);
  SSL_CTX_set_min_proto_version(side, options.allows_version_1_2 ? TLS1_2_VERSION : TLS1_3_VERSION);
  SSL_CTX_set_max_proto_version(side, options.allows_version_1_3 ? TLS1_3_VERSION : TLS1_2_VERSION);
  SSL_CTX_set_options(side, SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION);
  SSL_CTX_set_mode(side, SSL_MODE_RELEASE_BUFFERS);
  if (!options.ciphers.empty() && SSL_CTX_set_cipher_list(side, options.ciphers.c_str()) != 1)
    return CannotUse("ciphers", options.ciphers);
  if (!options.suites.empty() && SSL_CTX_set_ciphersuites(side, options.suites.c_str()) != 1)
    return CannotUse("cipher suites", options.suites);

  Status status = SetIdentity(side, identity);
  if (status) status = SetAuthorities(side, options);
  if (!status) return status.error();
  return owned;
}

// A session that is to speak HTTP/2 is marked by having any data of the application.
int ChooseProtocol(SSL* ssl, const unsigned char** chosen, unsigned char* size,
                   const unsigned char* offered, unsigned offered_size, void* /*unused*/) {
  const bool agrees =
      SSL_get_app_data(ssl) != nullptr && offered_size > 0 &&
      SSL_select_next_proto(const_cast<unsigned char**>(chosen), size, kHttp2Name.data(),
                            kHttp2Name.size(), offered, offered_size) == OPENSSL_NPN_NEGOTIATED;
  return agrees ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_NOACK;
}

Status SetServing(SSL_CTX* side, const TlsOptions& options) {
  SSL_CTX_set_alpn_select_cb(side, ChooseProtocol, nullptr);
  if (options.prefers_own_ciphers) SSL_CTX_set_options(side, SSL_OP_CIPHER_SERVER_PREFERENCE);
  if (options.caches_sessions) {
    SSL_CTX_sess_set_cache_size(side, options.cache_size);
    SSL_CTX_set_timeout(side, options.cache_lifetime.count());
  } else {
    SSL_CTX_set_session_cache_mode(side, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_options(side, SSL_OP_NO_TICKET);
    SSL_CTX_set_num_tickets(side, 0);
  }

  SSL_CTX_set_dh_auto(side, options.dh_file.empty() ? 1 : 0);
  if (options.dh_file.empty()) return {};
  const std::unique_ptr<BIO, decltype(&BIO_free)> file(BIO_new_file(options.dh_file.c_str(), "r"),
                                                       BIO_free);
  EVP_PKEY* parameters = file ? PEM_read_bio_Parameters(file.get(), nullptr) : nullptr;
  if (parameters != nullptr && EVP_PKEY_is_a(parameters, "DH") == 1 &&
      SSL_CTX_set0_tmp_dh_pkey(side, parameters) == 1)
    return {};
  EVP_PKEY_free(parameters);
  return CannotUse("Diffie-Hellman parameters", options.dh_file);
}

}  // namespace

std::vector<std::string> TlsOptions::Paths() const {
  return {server.certificate_file,
          server.key_file,
          client.certificate_file,
          client.key_file,
          ca_file,
          ca_folder,
          dh_file};
}

void TlsContext::Free::operator()(SSL_CTX* side) const { SSL_CTX_free(side); }

Result<std::shared_ptr<const TlsContext>> TlsContext::Create(const TlsOptions& options) {
  ERR_clear_error();
  Result<Side> server = MakeSide(options, options.server);
  if (!server) return server.error();
  if (const Status set = SetServing(server->get(), options); !set) return set.error();
  const bool has_own = !options.client.certificate_file.empty() || !options.client.key_file.empty();
  Result<Side> client = MakeSide(options, has_own ? options.client : options.server);
  if (!client) return client.error();
  return std::make_shared<const TlsContext>(options, std::move(*server), std::move(*client));
}

TlsContext::TlsContext(const TlsOptions& options, Side server, Side client)
    : server_(std::move(server)),
      client_(std::move(client)),
      checks_names_(options.checks_names),
      server_name_(options.server_name) {}

std::unique_ptr<TlsSession> TlsContext::Accept(ClientCertificate certificate,
                                               Protocol protocol) const {
  constexpr std::array kModes{SSL_VERIFY_NONE, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT,
                              SSL_VERIFY_PEER};
  const auto mode = static_cast<unsigned char>(certificate);
  SSL* ssl = SSL_new(server_.get());
  SHOAL_CHECK(ssl != nullptr);
  SSL_set_accept_state(ssl);
  SSL_set_verify(ssl, kModes.at(mode), nullptr);
  // A session that was let in without a certificate cannot be resumed where one is required.
  SSL_set_session_id_context(ssl, &mode, 1);
  if (protocol == Protocol::kHttp2) SSL_set_app_data(ssl, ssl);
  return std::make_unique<TlsSession>(ssl);
}

std::unique_ptr<TlsSession> TlsContext::Connect(const std::string& host) const {
  SSL* ssl = SSL_new(client_.get());
  SHOAL_CHECK(ssl != nullptr);
  SSL_set_connect_state(ssl);
  SSL_set_verify(ssl, SSL_VERIFY_PEER, nullptr);
  const std::string& name = server_name_.empty() ? host : server_name_;
  if (!NormalizeIp(name)) SSL_set_tlsext_host_name(ssl, name.c_str());
  if (checks_names_) SHOAL_CHECK(SSL_set1_host(ssl, name.c_str()) == 1);
  return std::make_unique<TlsSession>(ssl);
}

}  // namespace shoal::net
