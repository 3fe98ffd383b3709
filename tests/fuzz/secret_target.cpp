// What comes before the bus's frames where there is a secret. Bytes from a stranger prove nothing,
// and whoever alters a link's bytes gets nothing through that was not sent.

#include "common/net/secret_session.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {
namespace {

using net::SecretSession;

Status CheckStranger(SecretSession::Side side, std::string_view input) {
  SecretSession session("sesame", side);
  ByteBuffer text;
  const size_t piece = 1 + (input.size() % 37);
  for (size_t start = 0; start < input.size(); start += piece) {
    if (!session.Receive(input.substr(start, piece), text)) break;
  }
  return session.is_established() || !text.empty() ? Error("a stranger is trusted") : Status();
}

// Each byte of the input that is not zero alters the byte at its place.
Status CheckMeddler(std::string_view input) {
  SecretSession dialler("sesame", SecretSession::Side::kDialler);
  SecretSession acceptor("sesame", SecretSession::Side::kAcceptor);
  ByteBuffer text;
  for (int round = 0; round < 2; ++round)
    SHOAL_CHECK(acceptor.Receive(dialler.TakeOutgoing(), text) &&
                dialler.Receive(acceptor.TakeOutgoing(), text));

  for (const char* word : {"one", "two", "three"}) dialler.Send(word);
  std::string bytes = dialler.TakeOutgoing();
  const std::string genuine = bytes;
  bytes.resize(std::max(bytes.size(), input.size()));
  for (size_t i = 0; i < input.size(); ++i) bytes[i] = static_cast<char>(bytes[i] ^ input[i]);

  std::ignore = acceptor.Receive(bytes, text);
  constexpr std::string_view kSent = "onetwothree";
  if (kSent.starts_with(text.view()) && (text.view() == kSent) == bytes.starts_with(genuine))
    return {};
  return Fail("{} bytes got through", text.size());
}

class SecretTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    Status status = CheckStranger(SecretSession::Side::kAcceptor, input);
    if (status) status = CheckStranger(SecretSession::Side::kDialler, input);
    return status ? CheckMeddler(input) : status;
  }

  Texts Examples() override {
    return {std::string(SecretSession::kGreetingMark) + std::string(52, '\0'),
            std::string(80, '\0')};
  }
};

}  // namespace

std::unique_ptr<Target> MakeSecretTarget() { return std::make_unique<SecretTarget>(); }

}  // namespace shoal::fuzz
