#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Strings = CommandTest;

TEST_F(Strings, SetHonoursItsConditionsAndReturnsTheOldValue) {
  Expect({{"SET k a XX", "nil"},
          {"SET k a NX GET", "nil"},
          {"SET k b NX GET", R"("a")"},
          {"SET k c XX GET", R"("a")"},
          {"GETDEL k", R"("c")"},
          {"GET k", "nil"}});
}

TEST_F(Strings, ABadOptionChangesNothing) {
  Expect({{"SET k v NX XX", "-ERR syntax error"},
          {"SET k v EX 1 PX 1", "-ERR syntax error"},
          {"SET k v EX 1 KEEPTTL", "-ERR syntax error"},
          {"SET k v EX", "-ERR syntax error"},
          {"SET k v EX 0", "-ERR invalid expire time in 'set' command"},
          {"SET k v PX 9223372036854775807", "-ERR invalid expire time in 'set' command"},
          {"MSET k v other", "-ERR wrong number of arguments for 'mset' command"},
          {"DBSIZE", "0"}});
  EXPECT_EQ(node.TakeEffects(), Lines());
}

TEST_F(Strings, OnlyAReplacementDropsTheDeadline) {
  Expect({{"SET k 1 EX 100", "OK"},
          {"INCR k", "2"},
          {"APPEND k 0", "2"},
          {"INCRBYFLOAT k 0.5", R"("20.5")"},
          {"SET k v KEEPTTL", "OK"},
          {"TTL k", "100"},
          {"GETSET k w", R"("v")"},
          {"TTL k", "-1"}});
}

TEST_F(Strings, EncodingsAreNamedAsInRedis) {
  const auto encoding_after = [&](const std::string& command) {
    run(command);
    return run("OBJECT ENCODING k");
  };
  EXPECT_EQ(encoding_after("SET k -9223372036854775808"), R"("int")");
  EXPECT_EQ(encoding_after("SET k 007"), R"("embstr")");
  EXPECT_EQ(encoding_after("SET k " + std::string(44, 'x')), R"("embstr")");
  EXPECT_EQ(encoding_after("SET k " + std::string(45, 'x')), R"("raw")");
  EXPECT_EQ(encoding_after("SET k 1"), R"("int")");
  EXPECT_EQ(encoding_after("APPEND k 1"), R"("raw")");
  EXPECT_EQ(encoding_after("INCR k"), R"("int")");
}

TEST_F(Strings, CountersStopAtTheEndsOfTheirRange) {
  Expect({{"INCRBY k 9223372036854775807", "9223372036854775807"},
          {"INCR k", "-ERR increment or decrement would overflow"},
          {"DECRBY k -9223372036854775808", "-ERR decrement would overflow"},
          {"INCRBYFLOAT k inf", "-ERR increment would produce NaN or Infinity"},
          {"GET k", R"("9223372036854775807")"}});
}

TEST_F(Strings, NoEditMakesAStringLongerThanTheLimit) {
  Expect({{"CONFIG SET proto-max-bulk-len 1mb", "OK"},
          {"SETRANGE k 1048575 x", "1048576"},
          {"APPEND k x", "-ERR string exceeds maximum allowed size (proto-max-bulk-len)"},
          {"SETRANGE k 9223372036854775807 x",
           "-ERR string exceeds maximum allowed size (proto-max-bulk-len)"},
          {"GETRANGE k -2 -1", R"("\x00x")"},
          {"LCS k k",
           "-ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len"}});
}

TEST_F(Strings, MsetnxSetsAllOrNone) {
  Expect({{"MSETNX a 1 b 2", "1"}, {"MSETNX c 3 a 4", "0"}, {"MGET a b c", R"(["1", "2", nil])"}});
}

TEST_F(Strings, LcsGivesTheTextOrItsPositions) {
  Expect({{"MSET a primary b armoury", "OK"},
          {"LCS a b", R"("rmry")"},
          {"LCS a b IDX MINMATCHLEN 2 WITHMATCHLEN",
           R"(["matches", [[[5, 6], [5, 6], 2]], "len", 4])"}});
}

TEST_F(Strings, AreSetOnlyIfTheirValueMeetsACondition) {
  Expect(
      {{"SET k a IFEQ a\nSET k a IFNE a PX 9\nSET k b IFNE a", "nil OK nil"},
       {"SET k 'Hello world' IFEQ a GET KEEPTTL\nDIGEST k\nPTTL k", R"("a" "b6acb9d84a38ff74" 9)"},
       {"SET k c IFDNE b6acb9d84a38ff74\nSET k c IFDEQ B6ACB9D84A38FF74", "nil OK"},
       {"SET k d IFDEQ 12", "-ERR must be exactly 16 hexadecimal characters"},
       {"SET k d IFEQ c NX", "-ERR syntax error"},
       {"LPUSH l a\nSET l b IFEQ a",
        "1 -WRONGTYPE Operation against a key holding the wrong kind of value"}});
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: SET k a PXAT 1700000000009", "0: SET k Hello world KEEPTTL", "0: SET k c",
                   "0: LPUSH l a"}));
}

TEST_F(Strings, AreDeletedOnlyIfTheirValueMeetsACondition) {
  Expect({{"MSET a 1 b 2 c 'Hello world'\nLPUSH l x\nDIGEST none", "OK 1 nil"},
          {"DELIFEQ a 01\nDELIFEQ a 1\nDELIFEQ a 1", "0 1 0"},
          {"DELEX b IFNE 2\nDELEX b IFEQ 2\nDELEX b IFNE 2\nDELEX c IFDEQ b6acb9d84a38ff74",
           "0 1 0 1"},
          {"DELEX l IFEQ x", "-ERR Key should be of string type if conditions are specified"},
          {"DELEX l IF x", "-ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE"},
          {"DELEX l\nDBSIZE", "1 0"}});
}

TEST_F(Strings, AreSetTogetherWithOneDeadline) {
  Expect({{"MSETEX 2 a 1 b 2 XX\nMSETEX 2 a 1 b 2 NX PX 10\nMSETEX 2 c 3 a 3 NX", "0 1 0"},
          {"MSETEX 2 a 4 c 4 KEEPTTL\nMGET a b c\nPTTL a\nPTTL c", R"(1 ["4", "2", "4"] 10 -1)"},
          {"MSETEX 2 a 1 b", "-ERR wrong number of key-value pairs"},
          {"MSETEX 1 a 1 GET", "-ERR syntax error"},
          {"MSETEX 1 a 1 EX 0", "-ERR invalid expire time in 'msetex' command"}});
}

}  // namespace
}  // namespace shoal::test
