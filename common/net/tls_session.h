// One end of a TLS connection, without I/O: the peer's bytes and plain text go in; plain text and
// bytes for the peer come out. The handshake runs as bytes arrive.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "common/base/result.h"

// NOLINTBEGIN(readability-identifier-naming)
struct ssl_st;
struct bio_method_st;
// NOLINTEND(readability-identifier-naming)

namespace shoal::net {

// A handshake that takes longer is given up.
inline constexpr Seconds kHandshakeTimeLimit{10};

// Whether the error is a session's, such as a certificate that is refused.
inline bool IsOfTls(const Error& error) { return error.message.starts_with("TLS: "); }

class TlsSession : Pinned {
 public:
  // Of the plain text in a record.
  static constexpr size_t kRecordSize = size_t{16} << 10;

  // It takes ownership. TlsContext makes sessions.
  explicit TlsSession(ssl_st* ssl);
  ~TlsSession();

  // Takes all of `received`, and gives the size of the text that this completes. The room must be
  // larger by kRecordSize, for what came earlier. After a failure there may be an alert to send.
  Result<size_t> Decrypt(std::string_view received, std::span<char> room);
  // Only once it is established.
  Status Encrypt(std::string_view text);
  void SayGoodbye();

  bool is_established() const { return is_established_; }
  bool has_peer_left() const { return has_peer_left_; }

  std::string_view outgoing() const { return std::string_view(outgoing_).substr(sent_); }
  void Consume(size_t count);

 private:
  static const bio_method_st* Pipe();
  Error Failure();

  ssl_st* ssl_;
  std::string_view incoming_;  // During Decrypt.
  std::string outgoing_;
  size_t sent_ = 0;
  bool is_established_ = false;
  bool has_failed_ = false;
  bool has_peer_left_ = false;
};

}  // namespace shoal::net
