// Lists, hashes, sets and sorted sets: what a comparison with Redis 7.0 cannot show.

#include <gmock/gmock.h>

#include <set>

#include "common/base/text.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Lists = CommandTest;
using Hashes = CommandTest;
using FieldExpiry = CommandTest;
using Sets = CommandTest;
using SortedSets = CommandTest;
using Sorting = CommandTest;

TEST_F(Lists, LeaveTheirListpackAtTheLimitAndReturnAtHalfOfIt) {
  Expect({{"CONFIG SET list-max-listpack-size 4", "OK"},
          {"RPUSH l 1 2 3 4\nOBJECT ENCODING l", R"(4 "listpack")"},
          {"LPUSH l 0\nOBJECT ENCODING l", R"(5 "quicklist")"},
          {"LPOP l 2\nOBJECT ENCODING l", R"(["0", "1"] "quicklist")"},
          {"RPOP l\nOBJECT ENCODING l", R"("4" "listpack")"}});
}

TEST_F(Lists, KeepTheirDeadlineWhenRotatedAndLoseItWhenEmptied) {
  Expect({{"RPUSH l a\nPEXPIRE l 10\nLMOVE l l LEFT RIGHT\nPTTL l", R"(1 1 "a" 10)"},
          {"LPOP l\nRPUSH l b\nPTTL l\nPEXPIRE l 10", R"("a" 1 -1 1)"}});
  node.clock.Advance(Milliseconds(11));
  Expect({{"RPUSHX l c\nLLEN l", "0 0"}});
}

TEST_F(Hashes, AreScannedWholeInSmallSteps) {
  for (int i = 0; i < 2000; ++i) run(fmt::format("HSET h f{} v", i));
  std::set<std::string> seen;
  std::string cursor = "0";
  do {
    const std::string reply = run("HSCAN h " + cursor + " NOVALUES");
    const std::vector<std::string_view> parts = Split(reply, '"');
    cursor = parts[1];
    EXPECT_LT(parts.size(), 100);
    for (size_t i = 3; i < parts.size(); i += 2) seen.emplace(parts[i]);
  } while (cursor != "0");
  EXPECT_EQ(seen.size(), 2000);
}

TEST_F(FieldExpiry, HidesAFieldOnceItsTimeHasPassedAndTheKeyWithTheLast) {
  for (const std::string_view limit : {"0", "512"}) {
    run(fmt::format("CONFIG SET hash-max-listpack-entries {}", limit));
    Expect({{"HSET h a 1 b 2\nHPEXPIRE h 1500 FIELDS 1 a\nHEXPIRE h 3 FIELDS 2 b c",
             "2 [1] [1, -2]"}});
    node.clock.Advance(Milliseconds(1499));
    Expect({{"HPTTL h FIELDS 2 a b\nHTTL h FIELDS 2 a b", "[1, 1501] [1, 2]"}});
    node.clock.Advance(Milliseconds(2));
    Expect(
        {{"HLEN h\nHGETALL h\nHRANDFIELD h\nHINCRBY h a 5\nHDEL h a", R"(1 ["b", "2"] "b" 5 1)"}});
    node.clock.Advance(Seconds(2));
    Expect({{"EXISTS h", "0"}});
  }
}

TEST_F(FieldExpiry, HappensUnaskedAndFollowsAKeyThatMoves) {
  run("HSET h a 1 b 2\nHPEXPIRE h 5 FIELDS 1 a\nRENAME h g\nEXPIRE g 100\nCOPY g f DB 1\nSWAPDB 1 "
      "2");
  run("HSET gone a 1\nHPEXPIRE gone 5 FIELDS 1 a\nSET gone x\nHSET last a 1\nHPEXPIRE last 6 "
      "FIELDS 1 a");
  EXPECT_THAT(run("INFO keyspace"), testing::HasSubstr("subexpiry=2"));
  node.TakeEffects();
  node.clock.Advance(Milliseconds(7));
  node.engine.ExpireKeys();
  EXPECT_EQ(node.TakeEffects(), (Lines{"0: HDEL g a", "0: HDEL last a", "2: HDEL f a"}));
  Expect({{"DBSIZE", "2"}});
  EXPECT_THAT(run("INFO stats"), testing::HasSubstr("expired_subkeys:3"));
}

class ManyExpiredFields : public CommandTest {
 protected:
  ManyExpiredFields() {
    for (int i = 0; i < 1000; ++i) run(fmt::format("HSETEX h PX 5 FIELDS 1 f{} 7", i));
    run("HSET h kept 1");
    node.clock.Advance(Milliseconds(6));
    node.TakeEffects();
  }
};

TEST_F(ManyExpiredFields, CostAWriteOnlyThoseThatItNames) {
  Expect({{"TYPE h\nHLEN h\nHGET h kept\nHGET h f10\nHINCRBY h f11 20", R"(hash 1 "1" nil 20)"},
          {"HSCAN h 0 COUNT 5000 MATCH [^f]*", R"(["0", ["kept", "1"]])"},
          {"RPUSH l h\nSORT l BY nosort GET *->f12", "1 [nil]"},
          {"SMOVE h s a", "-WRONGTYPE Operation against a key holding the wrong kind of value"}});
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: MULTI", "0: HDEL h f11", "0: HINCRBY h f11 20", "0: EXEC", "0: RPUSH l h"}));
}

TEST_F(ManyExpiredFields, AreInNoViewOfTheWhole) {
  Expect({{"COPY h g\nHRANDFIELD h 5\nHVALS g", R"(1 ["kept"] ["1"])"}});
}

TEST_F(ManyExpiredFields, TakeTheKeyWithThemOnceTheyAreAll) {
  Expect({{"HDEL h kept\nEXISTS h\nDBSIZE", "1 0 0"}});
  EXPECT_EQ(node.TakeEffects(), (Lines{"0: HDEL h kept", "0: DEL h"}));
}

TEST_F(FieldExpiry, GoesWithReadingAndWriting) {
  Expect({{"HSETEX h FXX FIELDS 1 a 1\nEXISTS h", "0 0"},
          {"HSETEX h FNX PX 50 FIELDS 2 a 1 b 2\nHSETEX h FNX FIELDS 2 a 1 c 3", "1 0"},
          {"HSETEX h KEEPTTL FXX FIELDS 1 a 9\nHSETEX h FIELDS 1 b 8", "1 1"},
          {"HPTTL h FIELDS 3 a b c", "[50, -1, -2]"},
          {"HGETEX h FIELDS 1 a\nHGETEX h EX 2 FIELDS 2 b c", R"(["9"] ["8", nil])"},
          {"HPTTL h FIELDS 2 a b", "[50, 2000]"},
          {"HGETEX h PERSIST FIELDS 1 a\nHPTTL h FIELDS 1 a", R"(["9"] [-1])"},
          {"HGETEX h PXAT 1 FIELDS 1 b\nHGETDEL h FIELDS 2 a a\nEXISTS h", R"(["8"] ["9", nil] 0)"},
          {"HSETEX h EXAT 1 FIELDS 1 a 1\nEXISTS h", "1 0"},
          {"HSETEX h EX 1 KEEPTTL FIELDS 1 a 1", "-ERR syntax error"},
          {"HSETEX h FNX FXX FIELDS 1 a 1", "-ERR syntax error"},
          {"HSETEX h FIELDS 2 a 1 b",
           "-ERR The `numfields` parameter must match the number of arguments"}});
}

TEST_F(Sets, GoFromIntegersToAListpackToATable) {
  Expect({{"CONFIG SET set-max-listpack-entries 3 set-max-listpack-value 4", "OK"},
          {"SADD s 1 2\nOBJECT ENCODING s", R"(2 "intset")"},
          {"SADD s four\nOBJECT ENCODING s", R"(1 "listpack")"},
          {"SADD s 4\nOBJECT ENCODING s", R"(1 "hashtable")"},
          {"SADD t fiver\nOBJECT ENCODING t", R"(1 "hashtable")"}});
}

TEST_F(Sets, AreSampledFairlyHoweverManyArePicked) {
  constexpr int kMembers = 40;
  constexpr int kPicksEach = 100;
  for (int i = 0; i < kMembers; ++i)
    run(fmt::format("SADD compact {0}\nSADD large {1}{0}", i, std::string(70, 'x')));
  for (const std::string_view key : {"compact", "large"}) {
    for (const int count : {2, 20, -20}) {
      std::map<std::string, int> picks;
      for (int i = 0; i < kMembers * kPicksEach / std::abs(count); ++i) {
        const std::string reply = run(fmt::format("SRANDMEMBER {} {}", key, count));
        const std::vector<std::string_view> parts = Split(reply, '"');
        for (size_t part = 1; part < parts.size(); part += 2) ++picks[std::string(parts[part])];
      }
      EXPECT_EQ(picks.size(), kMembers);
      for (const auto& [member, times] : picks) EXPECT_NEAR(times, kPicksEach, 55) << key << count;
    }
  }
  Expect({{"SRANDMEMBER large -100000001",
           "-ERR value is out of range, at most 100000000 picks may repeat"}});
}

TEST_F(Sets, RefuseRepeatedPicksThatComeToOverAGigabyte) {
  run("SADD s 0123456789a");
  Expect({{"SRANDMEMBER s -100000000",
           "-ERR value is out of range, picks that repeat may come to at most 1073741824 bytes"}});
}

TEST_F(Sets, StopRepeatingPicksThatNobodyWillRead) {
  run("SADD s 0123456789");  // In full, each reply would take 1.7 gigabytes.
  Expect({{"CLIENT REPLY SKIP\nSRANDMEMBER s -100000000\nPING", "PONG"}});
  run.client.output.set_limit(1 << 20);
  run.Send("SRANDMEMBER s -100000000\n");
  EXPECT_EQ(run.client.state, Client::State::kDropped);
}

TEST_F(SortedSets, GiveRanksWithScoresAndScoresInTheirShortestForm) {
  Expect({{"ZADD z 0.1 a 1e21 b\nZINCRBY z 0.2 a", R"(2 "0.30000000000000004")"},
          {"ZREVRANK z b WITHSCORE\nZRANK z c WITHSCORE", R"([0, "1e+21"] nil)"}});
}

TEST_F(Sorting, OrdersByTheTextOfOtherKeysWithTheMissingFirst) {
  Expect({{"SADD s 1 2 3 4\nMSET w1 b w2 B w4 b", "4 OK"},
          {"SORT s BY w* ALPHA", R"(["3", "2", "1", "4"])"},
          {"SORT s BY w* ALPHA DESC LIMIT 1 2 GET w*", R"(["b", "B"])"}});
}

TEST(SortingInACluster, FollowsOnlyPatternsThatStayInTheSlot) {
  TestNode node(true);
  node.run("RPUSH {a}l 1 2\nSET {a}w1 5");
  EXPECT_EQ(node.run("SORT {a}l BY {a}w* GET # GET {a}w*"), R"(["2", nil, "1", "5"])");
  EXPECT_EQ(node.run("SORT {a}l BY nosort"), R"(["1", "2"])");
  for (const std::string_view pattern : {"w*", "{b}*", "*{a}", "{a*}"}) {
    EXPECT_THAT(node.run(fmt::format("SORT {{a}}l BY {}", pattern)),
                testing::StartsWith("-ERR BY option of SORT denied"));
  }
}

}  // namespace
}  // namespace shoal::test
