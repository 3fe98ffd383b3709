// One end of a connection on which both prove that they know a secret, without sending it. It does
// no I/O, and hides nothing: it only keeps others from adding, changing, replaying or reordering
// bytes.
//
//   greeting   "SHS1" | 32 random bytes
//   record     size (u32, little-endian) | that many bytes | 16 bytes of HMAC-SHA256
//
// Both greet at once. Each direction's key comes from the secret and both greetings, and a record's
// HMAC covers its number too. The first record is empty, and is the proof. The dialler gives its
// own first, so a stranger that dials gets nothing to guess the secret from.
#pragma once

#include <string>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/base/result.h"

namespace shoal::net {

class SecretSession {
 public:
  enum class Side : uint8_t { kDialler, kAcceptor };

  static constexpr std::string_view kGreetingMark = "SHS1";
  static constexpr size_t kRecordLimit = size_t{64} << 10;

  SecretSession(std::string secret, Side side);

  // Appends what the bytes vouch for. After a failure there may still be something to send.
  Status Receive(std::string_view bytes, ByteBuffer& text);
  // Only once it is established.
  void Send(std::string_view text);

  bool is_established() const { return received_records_ > 0; }
  std::string TakeOutgoing() { return std::exchange(outgoing_, {}); }

 private:
  // These take nothing from input that is not whole yet.
  Status TakeGreeting(std::string_view& input);
  Status TakeRecord(std::string_view& input, ByteBuffer& text);
  void AddRecord(std::string_view text);

  std::string secret_;
  Side side_;
  std::string greeting_;
  std::string own_key_;  // Both are empty until the peer has greeted.
  std::string peer_key_;
  uint64_t sent_records_ = 0;
  uint64_t received_records_ = 0;
  std::string unread_;
  std::string outgoing_;
};

}  // namespace shoal::net
