// Bitmaps, HyperLogLogs and places, which live in strings and sorted sets.

#include <gmock/gmock.h>

#include "tests/seeds.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Bitmaps = CommandTest;
using HyperLogLogs = CommandTest;
using Places = CommandTest;

TEST_F(Bitmaps, ReachTheLastBitOfTheLongestStringAndKeepTheirDeadline) {
  Expect(
      {{"CONFIG SET proto-max-bulk-len 1mb\nSET b '' PX 10", "OK OK"},
       {"SETBIT b 8388608 1", "-ERR bit offset is not an integer or out of range"},
       {"SETBIT b 8388607 1\nSTRLEN b\nBITPOS b 1\nBITCOUNT b\nPTTL b", "0 1048576 8388607 1 10"},
       {"BITFIELD b GET u8 #1152921504606846976",
        "-ERR bit offset is not an integer or out of range"},
       {"BITOP NOT b b\nBITCOUNT b\nPTTL b", "1048576 8388607 -1"}});
}

TEST_F(Bitmaps, HaveNoEffectWhenNoBitChanges) {
  run("SETBIT b 3 1\nSETBIT b 3 1\nBITFIELD b SET u1 3 1 GET u8 0\nBITFIELD b OVERFLOW FAIL INCRBY "
      "u1 3 1");
  EXPECT_EQ(node.TakeEffects(), Lines{"0: SETBIT b 3 1"});
}

TEST_F(Bitmaps, SaturateAtTheEndsOfTheWidestFields) {
  Expect(
      {{"BITFIELD b OVERFLOW SAT INCRBY i64 0 9223372036854775807 INCRBY i64 0 1",
        "[9223372036854775807, 9223372036854775807]"},
       {"BITFIELD b INCRBY i64 0 1 OVERFLOW FAIL INCRBY i64 0 -1", "[-9223372036854775808, nil]"}});
}

TEST_F(HyperLogLogs, KeepTheirCountUntilItChanges) {
  Expect({{"PFADD p a b c\nPFCOUNT p\nPFCOUNT p\nPFADD p a\nPFCOUNT p none", "1 3 3 0 3"}});
  EXPECT_EQ(node.TakeEffects(), (Lines{"0: PFADD p a b c", "0: PFCOUNT p"}));
}

TEST_F(HyperLogLogs, BreakNoWatchByBeingMadeDense) {
  Expect({{"PFADD p a\nWATCH p\nPFDEBUG TODENSE p\nMULTI\nEXEC", "1 OK 1 OK []"}});
}

TEST_F(HyperLogLogs, SurviveAnyStringThatPretendsToBeOne) {
  ForEachSeed(100, [&](Random& random) {
    run("DEL p q\nPFADD p a b c d e f g h");
    if (random.OneIn(10)) run("PFDEBUG TODENSE p");
    const std::string junk = RandomBytes(1 + random.Below(20), random);
    run.Send(fmt::format("*4\r\n$8\r\nSETRANGE\r\n$1\r\np\r\n$2\r\n{}\r\n${}\r\n{}\r\n",
                         16 + random.Below(30), junk.size(), junk));
    for (const std::string_view command :
         {"PFADD p x y z", "PFCOUNT p", "PFMERGE q p", "PFMERGE p q"}) {
      EXPECT_THAT(run(command), testing::MatchesRegex("[0-9]+|OK|-INVALIDOBJ.*")) << command;
    }
  });
}

TEST_F(HyperLogLogs, AreCorruptIfTheirLastRunIsCutShort) {
  run(R"(SET d "HYLL\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80\x40\xfe\x7f")");
  Expect({{"PFADD s a\nPFMERGE d s", "1 -INVALIDOBJ Corrupted HLL object detected"}});
}

TEST_F(Places, AreFoundAcrossTheDateLineAndStoredAsPlainScores) {
  Expect({{"GEOADD g 179.99 10 west -179.98 10 east 0 10 far", "3"},
          {"GEOSEARCH g FROMLONLAT 180 10 BYRADIUS 5 km DESC", R"(["east", "west"])"},
          {"GEOSEARCH g FROMMEMBER east BYBOX 8 1 km COUNT 1", R"(["east"])"}});
  node.TakeEffects();
  run("GEORADIUSBYMEMBER g far 1 m STOREDIST d");
  EXPECT_EQ(node.TakeEffects(), (Lines{"0: MULTI", "0: DEL d", "0: ZADD d 0 far", "0: EXEC"}));
}

}  // namespace
}  // namespace shoal::test
