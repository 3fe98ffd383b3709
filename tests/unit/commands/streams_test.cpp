#include <gmock/gmock.h>

#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Streams = CommandTest;

class Groups : public CommandTest {
 protected:
  Groups() { run("XADD x 1 a 1\nXADD x 2 a 2\nXADD x 3 a 3\nXGROUP CREATE x g 0"); }
};

TEST_F(Streams, TakeTheirIdsFromTheClockButNeverGoBack) {
  Expect({{"XADD x * a 1\nXADD x * a 1", R"("1700000000000-0" "1700000000000-1")"}});
  node.clock.Advance(Milliseconds(5));
  Expect({{"XADD x * a 1", R"("1700000000005-0")"}});
  node.clock.Advance(Seconds(-60));
  Expect({{"XADD x * a 1", R"("1700000000005-1")"}});
}

TEST_F(Streams, GiveTheirLastEntryThatIsStillThere) {
  Expect({{"XADD x 1 a 1\nXADD x 2 b 2\nXDEL x 2", R"("1-0" "2-0" 1)"},
          {"XREAD STREAMS x none + +", R"([["x", [["1-0", ["a", "1"]]]]])"}});
}

TEST_F(Streams, SayExactlyWhatAnApproximateTrimLeft) {
  run("CONFIG SET stream-node-max-entries 2\nXADD x 1 a 1\nXADD x 2 a 1\nXADD x 3 a 1");
  node.TakeEffects();
  run("XADD x MAXLEN ~ 1 * a 1\nXTRIM x MINID ~ 4\nXTRIM x MINID 4");
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: XADD x MAXLEN 2 1700000000000-0 a 1", "0: XTRIM x MAXLEN 1"}));
}

TEST_F(Groups, LetOnlyWhatHasBeenIdleLongEnoughBeClaimed) {
  run("XREADGROUP GROUP g slow COUNT 2 STREAMS x >");
  node.clock.Advance(Milliseconds(70));
  run("XREADGROUP GROUP g slow STREAMS x >");
  node.clock.Advance(Milliseconds(30));
  Expect({{"XPENDING x g IDLE 31 - + 9", R"([["1-0", "slow", 100, 1], ["2-0", "slow", 100, 1]])"},
          {"XCLAIM x g quick 101 1 JUSTID", "[]"},
          {"XDEL x 2\nXAUTOCLAIM x g quick 100 -", R"(1 ["0-0", [["1-0", ["a", "1"]]], ["2-0"]])"},
          {"XPENDING x g - + 9", R"([["1-0", "quick", 0, 2], ["3-0", "slow", 30, 1]])"}});
}

TEST_F(Groups, TellWhenAConsumerLastAskedFromWhenItLastGotSomething) {
  run("XREADGROUP GROUP g c STREAMS x >");
  node.clock.Advance(Milliseconds(40));
  run("XREADGROUP GROUP g c STREAMS x 0\nXREADGROUP GROUP g d STREAMS x >");
  node.clock.Advance(Milliseconds(2));
  Expect(
      {{"XINFO CONSUMERS x g",
        R"([["name", "c", "pending", 3, "idle", 2, "inactive", 42], ["name", "d", "pending", 0, "idle", 2, "inactive", -1]])"}});
}

TEST_F(Groups, LeaveEffectsThatDoNotDependOnTheTime) {
  node.TakeEffects();
  run("XREADGROUP GROUP g c COUNT 1 STREAMS x >");
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: MULTI", "0: XGROUP CREATECONSUMER x g c",
                   "0: XCLAIM x g c 0 1-0 TIME 1700000000000 RETRYCOUNT 1 FORCE JUSTID",
                   "0: XGROUP SETID x g 1-0 ENTRIESREAD 1", "0: EXEC"}));
}

TEST_F(Groups, WakeOneWaitingConsumerForEachEntryButEveryPlainReader) {
  std::array<TestClient, 3> readers{TestClient(node.engine), TestClient(node.engine),
                                    TestClient(node.engine)};
  run("XGROUP SETID x g $");
  EXPECT_EQ(readers[0]("XREADGROUP GROUP g c BLOCK 0 STREAMS x >"), "");
  EXPECT_EQ(readers[1]("XREADGROUP GROUP g d BLOCK 0 STREAMS x >"), "");
  EXPECT_EQ(readers[2]("XREAD BLOCK 0 STREAMS none x $ $"), "");
  run("XADD x 4 a 4");
  EXPECT_EQ(readers[0](""), R"([["x", [["4-0", ["a", "4"]]]]])");
  EXPECT_EQ(readers[1](""), "");
  EXPECT_EQ(readers[2](""), R"([["x", [["4-0", ["a", "4"]]]]])");
}

TEST_F(Groups, EndTheWaitOfAConsumerWhoseGroupOrStreamGoes) {
  for (const auto& [change, error] : {std::pair("XGROUP DESTROY x g", "-NOGROUP"),
                                      {"DEL x", "-NOGROUP"},
                                      {"FLUSHALL", "-NOGROUP"},
                                      {"SWAPDB 0 1", "-NOGROUP"},
                                      {"SET x 1", "-WRONGTYPE"}}) {
    run("FLUSHALL\nXGROUP CREATE x g $ MKSTREAM");
    TestClient reader(node.engine);
    EXPECT_EQ(reader("XREADGROUP GROUP g c BLOCK 0 STREAMS x >"), "");
    run(change);
    EXPECT_THAT(reader(""), testing::StartsWith(error)) << change;
  }
}

}  // namespace
}  // namespace shoal::test
