#include "common/net/tls_session.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

namespace shoal::net {
namespace {

// In bytes, once the handshake is over.
constexpr size_t kAnswersInRead = 256;
constexpr size_t kUnsentLimit = size_t{512} << 10;

std::string_view AlertName(int alert) {
  return alert == SSL_AD_CERTIFICATE_REQUIRED ? "certificate required"
                                              : SSL_alert_desc_string_long(alert);
}

}  // namespace

// What OpenSSL takes for the socket.
const BIO_METHOD* TlsSession::Pipe() {
  static const BIO_METHOD* const shared = [] {
    BIO_METHOD* pipe = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "session");
    SHOAL_CHECK(pipe != nullptr);
    BIO_meth_set_read_ex(pipe, [](BIO* bio, char* room, size_t size, size_t* count) {
      std::string_view& incoming = static_cast<TlsSession*>(BIO_get_data(bio))->incoming_;
      *count = incoming.copy(room, size);
      incoming.remove_prefix(*count);
      BIO_clear_retry_flags(bio);
      if (*count == 0) BIO_set_retry_read(bio);
      return *count > 0 ? 1 : 0;
    });
    BIO_meth_set_write_ex(pipe, [](BIO* bio, const char* bytes, size_t size, size_t* count) {
      static_cast<TlsSession*>(BIO_get_data(bio))->outgoing_.append(bytes, size);
      *count = size;
      return 1;
    });
    BIO_meth_set_ctrl(
        pipe, [](BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1L : 0L; });
    return pipe;
  }();
  return shared;
}

TlsSession::TlsSession(SSL* ssl) : ssl_(ssl) {
  BIO* pipe = BIO_new(Pipe());
  SHOAL_CHECK(pipe != nullptr);
  BIO_set_data(pipe, this);
  BIO_set_init(pipe, 1);
  SSL_set_bio(ssl_, pipe, pipe);
  if (SSL_is_server(ssl_) == 0) SSL_do_handshake(ssl_);  // The client speaks first.
}

TlsSession::~TlsSession() { SSL_free(ssl_); }

Result<size_t> TlsSession::Decrypt(std::string_view received, std::span<char> room) {
  SHOAL_CHECK(room.size() >= received.size() + kRecordSize);
  ERR_clear_error();
  incoming_ = received;
  const size_t unsent_before = outgoing().size();
  size_t size = 0;
  for (size_t count = 0; SSL_read_ex(ssl_, room.data() + size, room.size() - size, &count) == 1;)
    size += count;
  incoming_ = {};

  const int cause = SSL_get_error(ssl_, 0);
  if (cause != SSL_ERROR_WANT_READ && cause != SSL_ERROR_ZERO_RETURN) return Failure();
  // A request to renegotiate is answered, though only with a refusal.
  const size_t answers = is_established_ ? outgoing().size() - unsent_before : 0;
  if (answers > kAnswersInRead || (answers > 0 && outgoing().size() > kUnsentLimit))
    return Error("TLS: the peer keeps asking for new keys");
  has_peer_left_ = cause == SSL_ERROR_ZERO_RETURN;
  is_established_ = is_established_ || SSL_is_init_finished(ssl_) == 1;
  return size;
}

Status TlsSession::Encrypt(std::string_view text) {
  SHOAL_CHECK(is_established_);
  size_t count = 0;
  return SSL_write_ex(ssl_, text.data(), text.size(), &count) == 1 ? Status() : Failure();
}

void TlsSession::SayGoodbye() {
  if (is_established_ && !has_failed_) SSL_shutdown(ssl_);
  ERR_clear_error();
}

void TlsSession::Consume(size_t count) {
  constexpr size_t kKeptCapacity = 2048;
  sent_ += count;
  if (sent_ < outgoing_.size()) return;
  sent_ = 0;
  outgoing_.clear();
  if (outgoing_.capacity() > kKeptCapacity) outgoing_.shrink_to_fit();
}

Error TlsSession::Failure() {
  has_failed_ = true;
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (const long verdict = SSL_get_verify_result(ssl_); verdict != X509_V_OK)
    return Fail("TLS: the peer's certificate is not valid: {}",
                X509_verify_cert_error_string(verdict));

  const int reason = ERR_GET_REASON(code);
  if (reason == SSL_R_WRONG_VERSION_NUMBER || reason == SSL_R_HTTP_REQUEST ||
      reason == SSL_R_PACKET_LENGTH_TOO_LONG)
    return Error("TLS: the peer sends plain text");
  if (reason > SSL_AD_REASON_OFFSET && ERR_GET_LIB(code) == ERR_LIB_SSL)
    return Fail("TLS: the peer refuses: {}", AlertName(reason - SSL_AD_REASON_OFFSET));
  const char* text = ERR_reason_error_string(code);
  return Fail("TLS: {}", text != nullptr ? text : "the connection has failed");
}

}  // namespace shoal::net
