#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Party = Availability::Party;

// Each effect counts as one byte.
class ReplyGateTest : public CommandTest, private EffectSink {
 protected:
  ReplyGateTest() { node.keyspace.effects().Subscribe(*this); }

  void Send(TestClient& client, std::string_view lines) {
    node.engine.dispatcher().Serve(client.client, client.parser, std::string(lines) + '\n');
  }
  static std::string TakeSendable(TestClient& client) {
    std::array<std::string_view, 1> piece;
    resp::OutputBuffer& output = client.client.output;
    output.Peek(piece, client.client.sendable_size());
    std::string bytes(piece.front());
    output.Consume(bytes.size());
    return bytes;
  }

  ReplyGate& gate = node.engine.gate();
  TestClient other{node.engine};

 private:
  void OnEffect(DatabaseIndex /*database*/, resp::Arguments /*command*/) override {
    gate.Extend(1);
  }
  bool IsAmong(Audience /*audience*/) const override { return true; }
};

TEST_F(ReplyGateTest, LetsEachReplyGoWithItsWriteAndInItsOrder) {
  Send(run, "PING\nINCR n\nEXISTS n\nINCR n");
  Send(other, "EXISTS n\nSETNX n 1");
  EXPECT_EQ(TakeSendable(run), "+PONG\r\n");
  EXPECT_EQ(TakeSendable(other), ":1\r\n");
  gate.OpenUpTo(1);
  EXPECT_EQ(TakeSendable(run), ":1\r\n:1\r\n");
  EXPECT_EQ(TakeSendable(other), "");
  gate.OpenUpTo(2);
  EXPECT_EQ(TakeSendable(run), ":2\r\n");
  EXPECT_EQ(TakeSendable(other), ":0\r\n");
}

TEST_F(ReplyGateTest, HoldsATransactionAndAClientThatItServes) {
  Send(other, "BLMOVE a b LEFT LEFT 0");
  Send(run, "MULTI\nRPUSH a x\nSET k 1\nEXEC");
  gate.OpenUpTo(3);
  EXPECT_EQ(TakeSendable(run), "+OK\r\n+QUEUED\r\n+QUEUED\r\n");
  gate.OpenUpTo(4);
  EXPECT_EQ(TakeSendable(run), "*2\r\n:1\r\n+OK\r\n");
  EXPECT_EQ(TakeSendable(other), "");
  gate.OpenUpTo(5);
  EXPECT_EQ(TakeSendable(other), "$1\r\nx\r\n");
}

TEST_F(ReplyGateTest, TurnsOnlyTheHeldWritesIntoErrors) {
  Send(run, "INCR n\nINCR n\nPING\nINCR n\nPING");
  gate.OpenUpTo(1);
  gate.FailHeld("LOST");
  EXPECT_EQ(TakeSendable(run), ":1\r\n-LOST\r\n+PONG\r\n-LOST\r\n+PONG\r\n");
}

using AvailabilityTest = CommandTest;

TEST_F(AvailabilityTest, RefusesWritesAlsoInATransactionThatWasQueuedBefore) {
  run("MULTI\nSET k 1");
  node.engine.availability().RefuseWrites(Party::kDump, "MISCONF full");
  Expect({{"EXEC", "-EXECABORT Transaction discarded because of: MISCONF full"},
          {"SET k 1\nGET k\nPING", "-MISCONF full nil PONG"},
          {"MULTI\nGET k\nEXEC", "OK QUEUED [nil]"}});
  node.engine.availability().Allow(Party::kDump);
  EXPECT_EQ(run("SET k 1"), "OK");
}

TEST_F(AvailabilityTest, DelaysWritesUntilEveryPartyHasDecided) {
  Availability& availability = node.engine.availability();
  availability.DelayWrites(Party::kShutdown);
  availability.DelayWrites(Party::kAppendOnlyFile);
  EXPECT_EQ(run("GET k\nSET k 1\nGET k"), "nil");
  availability.Allow(Party::kShutdown);
  EXPECT_EQ(run(""), "");
  availability.RefuseWrites(Party::kAppendOnlyFile, "MISCONF stalled");
  EXPECT_EQ(run(""), "-MISCONF stalled nil");
}

TEST_F(AvailabilityTest, ServesOnlyWhatNeedsNoDataWhileLoading) {
  node.keyspace.set_loading(true);
  Expect({{"GET k", "-LOADING Redis is loading the dataset in memory"}, {"SELECT 1", "OK"}});
}

}  // namespace
}  // namespace shoal::test
