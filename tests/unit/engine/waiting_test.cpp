// Blocking commands, transactions and pauses.

#include <gmock/gmock.h>

#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

class TwoMoreClients : public CommandTest {
 protected:
  void Pass(Milliseconds span) {
    node.clock.Advance(span);
    node.engine.EndTimeouts();
  }

  TestClient first{node.engine};
  TestClient second{node.engine};
};

using BlockedClients = TwoMoreClients;
using Watching = TwoMoreClients;
using Transacting = TwoMoreClients;
using Pausing = TwoMoreClients;

TEST_F(BlockedClients, AreServedInTheOrderInWhichTheyCameAndThenGoOn) {
  EXPECT_EQ(second("BLPOP other l 0\nPING"), "");
  EXPECT_EQ(first("BRPOP l 0"), "");
  Expect({{"RPUSH l a b c\nLRANGE l 0 -1", R"(3 ["b"])"}});
  EXPECT_EQ(second(""), R"(["l", "a"] PONG)");
  EXPECT_EQ(first(""), R"(["l", "c"])");
  EXPECT_EQ(node.TakeEffects(), (Lines{"0: RPUSH l a b c", "0: LPOP l", "0: RPOP l"}));
}

TEST_F(BlockedClients, KeepTheirPlaceAndTheirTimeoutWhenThereIsNothingForThem) {
  first("BZPOPMIN k 1");
  Pass(Milliseconds(500));
  second("BZMPOP 0 1 k MAX COUNT 5");
  run("MULTI\nZADD k 1 a\nDEL k\nEXEC\nRPUSH k x\nDEL k\nSELECT 1\nZADD k 1 a 2 b");
  Pass(Milliseconds(499));
  EXPECT_EQ(first("") + second(""), "");
  Pass(Milliseconds(1));
  EXPECT_EQ(first(""), "nil");
  run("SWAPDB 0 1");
  EXPECT_EQ(second(""), R"(["k", [["b", "2"], ["a", "1"]]])");
}

TEST_F(BlockedClients, PassAnElementAlongAChain) {
  first("BLMOVE b c LEFT LEFT 0");
  second("BRPOPLPUSH a b 0");
  Expect({{"RPUSH new x\nRENAME new a\nKEYS *", R"(1 OK ["c"])"}});
  EXPECT_EQ(first("") + second(""), R"("x""x")");
}

TEST_F(BlockedClients, LeaveTheElementIfTheyCannotTakeIt) {
  first("BLMOVE l string LEFT LEFT 0");
  second("BLPOP l 0");
  second.has_hung_up = true;
  TestClient(node.engine)("BLPOP l 0");
  Expect({{"SET string 1\nRPUSH l x\nLLEN l", "OK 1 1"}});
  EXPECT_THAT(first(""), testing::StartsWith("-WRONGTYPE"));
}

TEST_F(BlockedClients, CanBeUnblockedByAnother) {
  first("BLPOP l 0");
  second("XREAD BLOCK 0 STREAMS x $");
  EXPECT_THAT(run("INFO clients"), testing::HasSubstr("blocked_clients:2"));
  Expect({{"CLIENT UNBLOCK 2\nCLIENT UNBLOCK 3 ERROR\nCLIENT UNBLOCK 2\nRPUSH l x\nLLEN l",
           "1 1 0 1 1"}});
  EXPECT_EQ(first(""), "nil");
  EXPECT_EQ(second(""), "-UNBLOCKED client unblocked via CLIENT UNBLOCK");
  EXPECT_THAT(run("INFO errorstats"), testing::HasSubstr("errorstat_UNBLOCKED:count=1"));
}

TEST_F(Watching, FailsAnExecAfterAnyChangeToTheKeyAndOnlyThen) {
  for (const auto& [change, outcome] : {std::pair("SADD k b", "nil"),
                                        {"SADD k a", "[]"},
                                        {"EXPIRE k 9", "nil"},
                                        {"FLUSHDB", "nil"},
                                        {"SWAPDB 0 1", "nil"},
                                        {"RENAME k j", "nil"},
                                        {"SET j 1", "[]"},
                                        {"SELECT 1\nSET k 1\nFLUSHDB\nSELECT 0", "[]"}}) {
    run("FLUSHALL\nSADD k a");
    first("WATCH k none");
    run(change);
    EXPECT_EQ(first("MULTI\nEXEC\nMULTI\nEXEC"), fmt::format("OK {} OK []", outcome)) << change;
  }
}

TEST_F(Watching, CountsAnExpiryAsAChangeUnlessItCameFirst) {
  run("SET early 1 PX 5\nSET late 1 PX 20\nHSETEX h PX 20 FIELDS 1 a 1\nHSET h b 1");
  node.clock.Advance(Milliseconds(10));
  first("WATCH early");
  second("WATCH late");
  run("WATCH h");
  node.clock.Advance(Milliseconds(11));
  EXPECT_EQ(first("MULTI\nEXEC"), "OK []");
  EXPECT_EQ(second("MULTI\nEXEC") + run("MULTI\nEXEC"), "OK nilOK nil");
}

TEST_F(Watching, GoesByDeadlinesAndNotByWhatIsStillStored) {
  TestClient third(node.engine);
  run("SET k 1 PX 5\nSELECT 1\nSET j 1 PX 5\nCLIENT PAUSE 100 WRITE");
  first("WATCH k");
  node.clock.Advance(Milliseconds(6));
  EXPECT_EQ(first("MULTI\nEXEC"), "OK nil");
  second("WATCH k");
  third("WATCH j");
  run("CLIENT UNPAUSE");
  EXPECT_EQ(second("MULTI\nEXEC"), "OK []");
  run("SWAPDB 0 1");
  EXPECT_EQ(third("MULTI\nEXEC"), "OK []");
}

TEST_F(Transacting, RunsNothingAfterARefusalButAllDespiteAFailure) {
  Expect({{"MULTI\nSET k a\nGET\nEXEC\nEXISTS k",
           "OK QUEUED -ERR wrong number of arguments for 'get' command -EXECABORT Transaction "
           "discarded because of previous errors. 0"},
          {"MULTI\nSET k a\nMULTI\nINCR k\nBLPOP l 0\nSELECT 1\nDBSIZE\nEXEC",
           "OK QUEUED -ERR MULTI calls can not be nested QUEUED QUEUED QUEUED QUEUED [OK, -ERR "
           "value is not an integer or out of range, nil, OK, 0]"},
          {"MULTI\nSET k a\nRESET\nEXEC", "OK QUEUED RESET -ERR EXEC without MULTI"}});
}

TEST_F(Transacting, KeepsItsEffectsTogether) {
  run("MULTI\nGET k\nEXEC\nMULTI\nINCR k\nGET k\nEXEC\nMULTI\nINCR k\nSELECT 1\nSETEX k 1 a\nEXEC");
  EXPECT_EQ(node.TakeEffects(), (Lines{"0: INCR k", "0: MULTI", "0: INCR k",
                                       "1: SET k a PXAT 1700000001000", "1: EXEC"}));
}

TEST_F(Pausing, HoldsBackWritesAndExpiryUntilItsTimeIsUp) {
  run("SET old 1 PX 5\nCLIENT PAUSE 100 WRITE");
  node.TakeEffects();
  EXPECT_EQ(first("GET k\nSET k 1\nGET k"), "nil");
  EXPECT_EQ(second("PUBLISH c m"), "");
  EXPECT_THAT(run("INFO clients"), testing::HasSubstr("blocked_clients:2"));
  Pass(Milliseconds(99));
  node.engine.ExpireKeys();
  Expect({{"GET old\nDBSIZE", "nil 1"}});
  EXPECT_EQ(node.TakeEffects(), Lines{});
  Pass(Milliseconds(1));
  EXPECT_EQ(first("") + second(""), R"(OK "1"0)");
}

TEST_F(Pausing, HoldsBackReadsTooUnlessTold) {
  first("MULTI\nSET k 1");
  run("CLIENT PAUSE 100 WRITE");
  EXPECT_EQ(first("EXEC"), "");
  run("CLIENT UNPAUSE");
  EXPECT_EQ(first(""), "[OK]");
  run("CLIENT PAUSE 100");
  EXPECT_EQ(second("PING"), "");
  Pass(Milliseconds(100));
  EXPECT_EQ(second(""), "PONG");
}

TEST_F(TwoMoreClients, ExecHasAReplyForEachCommandThoughSomeGiveNone) {
  first("MULTI\r\nCLIENT REPLY SKIP\r\nCLIENT REPLY ON\r\nCLIENT REPLY OFF\r\nECHO a");
  EXPECT_EQ(first("EXEC"), R"([OK, OK, OK, "a"])");
  EXPECT_EQ(first("PING"), "");
}

}  // namespace
}  // namespace shoal::test
