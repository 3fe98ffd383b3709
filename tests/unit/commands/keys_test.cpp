#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Keys = CommandTest;
using Expiry = CommandTest;

TEST_F(Keys, RenameCopyAndMoveCarryTheDeadline) {
  Expect({{"SET a v EX 100", "OK"},
          {"SET b old", "OK"},
          {"RENAMENX a b", "0"},
          {"RENAME a b", "OK"},
          {"RENAME a b", "-ERR no such key"},
          {"COPY b c", "1"},
          {"MOVE c 15", "1"},
          {"MOVE b 16", "-ERR DB index is out of range"},
          {"SELECT 15", "OK"},
          {"TTL c", "100"},
          {"SWAPDB 0 15", "OK"},
          {"KEYS *", R"(["b"])"}});
}

TEST_F(Keys, ACopyIsIndependentOfItsSource) {
  Expect(
      {{"SETRANGE a 0 abc", "3"}, {"COPY a b", "1"}, {"APPEND a d", "4"}, {"GET b", R"("abc")"}});
}

TEST_F(Keys, OnlyAUseResetsTheIdleTime) {
  run("SET k v");
  node.clock.Advance(Seconds(30));
  Expect({{"EXISTS k", "1"},
          {"TTL k", "-1"},
          {"CLIENT NO-TOUCH ON", "OK"},
          {"GET k", R"("v")"},
          {"SET k " + std::string(100, 'x'), "OK"},
          {"OBJECT IDLETIME k", "30"},
          {"TOUCH k", "1"},
          {"OBJECT IDLETIME k", "0"}});
}

TEST_F(Keys, FlushingLeavesOtherDatabasesOrNone) {
  Expect({{"SET a 1 EX 9", "OK"},
          {"COPY a a DB 1", "1"},
          {"FLUSHDB ASYNC", "OK"},
          {"SELECT 1", "OK"},
          {"DBSIZE", "1"},
          {"FLUSHALL NOW", "-ERR syntax error"},
          {"FLUSHALL", "OK"},
          {"RANDOMKEY", "nil"}});
}

TEST(ClusterKeys, ThereIsOneDatabase) {
  TestNode node(true);
  EXPECT_EQ(node.run("SELECT 0"), "OK");
  EXPECT_EQ(node.run("SELECT 1"), "-ERR SELECT is not allowed in cluster mode");
  EXPECT_EQ(node.run("MOVE k 1"), "-ERR MOVE is not allowed in cluster mode");
  EXPECT_EQ(node.run("SWAPDB 0 1"), "-ERR SWAPDB is not allowed in cluster mode");
  EXPECT_EQ(node.run("COPY a b DB 1"), "-ERR DB index is out of range");
}

TEST_F(Expiry, AKeyLastsThroughItsDeadlineAndNoLonger) {
  run("SET k v PX 1500");
  Expect({{"TTL k", "2"}, {"PEXPIRETIME k", "1700000001500"}});
  node.clock.Advance(Milliseconds(1500));
  Expect({{"PTTL k", "0"}, {"GET k", R"("v")"}});
  node.clock.Advance(Milliseconds(1));
  Expect({{"KEYS *", "[]"}, {"SCAN 0", R"(["0", []])"}, {"RANDOMKEY", "nil"}, {"DBSIZE", "0"}});
}

TEST_F(Expiry, ConditionsCountNoDeadlineAsTheLatest) {
  Expect({{"SET k v", "OK"},
          {"EXPIRE k 10 XX", "0"},
          {"EXPIRE k 10 GT", "0"},
          {"EXPIRE k 10 LT", "1"},
          {"EXPIRE k 20 NX", "0"},
          {"EXPIRE k 10 GT", "0"},
          {"EXPIRE k 20 GT XX", "1"},
          {"PERSIST k", "1"},
          {"PERSIST k", "0"},
          {"EXPIRE k 0", "1"},
          {"EXISTS k", "0"}});
}

TEST_F(Expiry, TheLatestDeadlineThereIsDoesNotOverflow) {
  Expect({{"SET k v PXAT 9223372036854775807", "OK"},
          {"EXPIRETIME k", "9223372036854776"},
          {"EXPIREAT k 9223372036854776", "-ERR invalid expire time in 'expireat' command"}});
}

TEST_F(Expiry, KeysThatNobodyAsksForGoAtTheirDeadlinesInEveryDatabase) {
  for (int i = 0; i < 1000; ++i) run(fmt::format("SELECT {}\nSET k{} v PX {}", i % 4, i, i + 1));
  node.clock.Advance(Milliseconds(401));
  EXPECT_EQ(node.keyspace.ExpireActively(), Milliseconds(100));
  EXPECT_EQ(node.keyspace.statistics().expired, 400);
  EXPECT_TRUE(run("INFO keyspace").find("db0:keys=150,expires=150,avg_ttl=298") !=
              std::string::npos);
}

}  // namespace
}  // namespace shoal::test
