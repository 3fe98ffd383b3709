// Both ends of a link that is guarded by a secret, and somebody in between.

#include <gmock/gmock.h>

#include "common/net/secret_session.h"

namespace shoal::test {
namespace {

using net::SecretSession;

struct SessionEnd {
  std::string Take(std::string_view bytes) {
    const Status taken = session.Receive(bytes, text);
    return taken ? "" : taken.error().message;
  }

  SecretSession session;
  ByteBuffer text;
};

class SecretLink : public testing::Test {
 protected:
  void ShakeHands() {
    for (int round = 0; round < 2; ++round) {
      transcript += dialler.session.TakeOutgoing();
      ASSERT_EQ(acceptor.Take(transcript.substr(std::exchange(passed_, transcript.size()))), "");
      ASSERT_EQ(dialler.Take(acceptor.session.TakeOutgoing()), "");
    }
  }
  std::string Record(std::string_view text) {
    dialler.session.Send(text);
    return dialler.session.TakeOutgoing();
  }

  SessionEnd dialler{{"sesame", SecretSession::Side::kDialler}};
  SessionEnd acceptor{{"sesame", SecretSession::Side::kAcceptor}};
  std::string transcript;  // Of the dialler's handshake.

 private:
  size_t passed_ = 0;
};

constexpr const char* kAltered = "bytes have been altered on their way";
constexpr const char* kOtherSecret = "the peer has another `cluster-secret`";

TEST_F(SecretLink, CarriesTextOfAnySizeInAnyPieces) {
  ShakeHands();
  const std::string text((2 * SecretSession::kRecordLimit) + 1, 'x');
  const std::string bytes = Record(text);
  for (size_t start = 0; start < bytes.size(); start += 997)
    EXPECT_EQ(acceptor.Take(bytes.substr(start, 997)), "");
  EXPECT_EQ(acceptor.text.view(), text);
  EXPECT_THAT(transcript, testing::Not(testing::HasSubstr("sesame")));
}

TEST_F(SecretLink, AStrangerThatDialsGetsOnlyAGreetingAndZeros) {
  SessionEnd stranger{{"guess", SecretSession::Side::kDialler}};
  EXPECT_EQ(acceptor.Take(stranger.session.TakeOutgoing()), "");
  EXPECT_EQ(stranger.Take(acceptor.session.TakeOutgoing()), "");
  EXPECT_EQ(acceptor.Take(stranger.session.TakeOutgoing()), kOtherSecret);
  const std::string answer = acceptor.session.TakeOutgoing();
  EXPECT_EQ(answer, std::string(20, '\0'));
  EXPECT_EQ(stranger.Take(answer), kOtherSecret);
}

TEST_F(SecretLink, ARecordedHandshakeOpensNoOtherLink) {
  ShakeHands();
  SessionEnd other{{"sesame", SecretSession::Side::kAcceptor}};
  EXPECT_EQ(other.Take(transcript), kOtherSecret);
}

TEST_F(SecretLink, AMirrorIsNoPeer) {
  EXPECT_EQ(dialler.Take(dialler.session.TakeOutgoing()), "");
  EXPECT_EQ(dialler.Take(dialler.session.TakeOutgoing()), kOtherSecret);
}

TEST_F(SecretLink, ARecordCannotBeChanged) {
  ShakeHands();
  std::string record = Record("vote");
  record[4] = 'n';
  EXPECT_EQ(acceptor.Take(record), kAltered);
  EXPECT_EQ(acceptor.text.view(), "");
}

TEST_F(SecretLink, ARecordCannotBeRepeated) {
  ShakeHands();
  const std::string record = Record("vote");
  EXPECT_EQ(acceptor.Take(record + record), kAltered);
  EXPECT_EQ(acceptor.text.view(), "vote");
}

TEST_F(SecretLink, ASizeThatIsOnlyDeclaredIsNotWaitedFor) {
  EXPECT_EQ(acceptor.Take(dialler.session.TakeOutgoing() + std::string("\1\0\0\0", 4)),
            kOtherSecret);
}

}  // namespace
}  // namespace shoal::test
