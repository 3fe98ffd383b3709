#include "common/net/secret_session.h"

#include "common/base/little_endian.h"
#include "common/base/secrets.h"

namespace shoal::net {
namespace {

constexpr size_t kNonceSize = 32;
constexpr size_t kTagSize = 16;

std::string TagOf(std::string_view key, uint64_t number, std::string_view text) {
  std::string covered;
  AppendUint32(covered, static_cast<uint32_t>(number));
  AppendUint32(covered, static_cast<uint32_t>(number >> 32));
  return HmacSha256(key, covered.append(text)).substr(0, kTagSize);
}

}  // namespace

SecretSession::SecretSession(std::string secret, Side side)
    : secret_(std::move(secret)),
      side_(side),
      greeting_(std::string(kGreetingMark) + SecureRandomBytes(kNonceSize)),
      outgoing_(greeting_) {}

Status SecretSession::Receive(std::string_view bytes, ByteBuffer& text) {
  std::string_view input = unread_.append(bytes);
  for (size_t before = 0; before != input.size();) {
    before = input.size();
    if (Status taken = own_key_.empty() ? TakeGreeting(input) : TakeRecord(input, text); !taken)
      return taken;
  }
  unread_ = std::string(input);
  return {};
}

void SecretSession::Send(std::string_view text) {
  SHOAL_CHECK(is_established());
  for (size_t start = 0; start < text.size(); start += kRecordLimit)
    AddRecord(text.substr(start, kRecordLimit));
}

Status SecretSession::TakeGreeting(std::string_view& input) {
  if (!kGreetingMark.starts_with(input.substr(0, kGreetingMark.size())))
    return Error("the peer shows no `cluster-secret`, or differs in `tls-cluster`");
  if (input.size() < greeting_.size()) return {};

  const std::string_view other = input.substr(0, greeting_.size());
  const bool dials = side_ == Side::kDialler;
  const std::string both = dials ? greeting_ + std::string(other) : std::string(other) + greeting_;
  own_key_ = HmacSha256(secret_, "dialler" + both);
  peer_key_ = HmacSha256(secret_, "acceptor" + both);
  if (dials) {
    AddRecord("");
  } else {
    own_key_.swap(peer_key_);
  }
  input.remove_prefix(other.size());
  return {};
}

Status SecretSession::TakeRecord(std::string_view& input, ByteBuffer& text) {
  if (input.size() < sizeof(uint32_t)) return {};
  const size_t size = ReadUint32(input);
  const bool fits = size <= (is_established() ? kRecordLimit : 0);
  if (fits && input.size() < sizeof(uint32_t) + size + kTagSize) return {};

  const std::string_view content = input.substr(sizeof(uint32_t), size);
  const bool answers = side_ == Side::kAcceptor && !is_established();
  if (!fits || !SecretsEqual(input.substr(sizeof(uint32_t) + size, kTagSize),
                             TagOf(peer_key_, received_records_, content))) {
    // A proof that is sure to be wrong tells the dialler why, and nothing else.
    if (answers) outgoing_.append(sizeof(uint32_t) + kTagSize, '\0');
    return Error(is_established() ? "bytes have been altered on their way"
                                  : "the peer has another `cluster-secret`");
  }
  if (answers) AddRecord("");
  ++received_records_;
  text.Append(content);
  input.remove_prefix(sizeof(uint32_t) + size + kTagSize);
  return {};
}

void SecretSession::AddRecord(std::string_view text) {
  AppendUint32(outgoing_, static_cast<uint32_t>(text.size()));
  outgoing_.append(text).append(TagOf(own_key_, sent_records_++, text));
}

}  // namespace shoal::net
