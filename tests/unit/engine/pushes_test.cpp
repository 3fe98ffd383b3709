// What clients are sent unasked: messages, invalidations, and the commands that a monitor sees.

#include <gmock/gmock.h>

#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

class WithListener : public CommandTest {
 protected:
  TestClient listener{node.engine};
};

using Publishing = WithListener;
using Notifying = WithListener;
using Monitoring = WithListener;

class Caching : public WithListener {
 protected:
  Caching() { listener("HELLO 3"); }
};

TEST_F(Publishing, ReachesChannelsPatternsAndShardChannelsApart) {
  EXPECT_EQ(listener("SUBSCRIBE a\nPSUBSCRIBE a*\nSSUBSCRIBE a"),
            R"(["subscribe", "a", 1] ["psubscribe", "a*", 2] ["ssubscribe", "a", 1])");
  Expect({{"PUBLISH a 1\nPUBLISH b 2\nSPUBLISH a 3\nPUBSUB NUMSUB a b\nPUBSUB NUMPAT",
           R"(2 0 1 ["a", 1, "b", 0] 1)"}});
  EXPECT_EQ(listener(""),
            R"(["message", "a", "1"] ["pmessage", "a*", "a", "1"] ["smessage", "a", "3"])");
  listener("RESET");
  Expect({{"PUBLISH a 1\nPUBSUB CHANNELS\nPUBSUB SHARDCHANNELS", "0 [] []"}});
}

TEST_F(Publishing, LetsAResp3SubscriberWorkAndPushesAfterItsOwnReply) {
  listener("HELLO 3\nSUBSCRIBE a");
  EXPECT_EQ(listener("MULTI\nPUBLISH a 1\nPING\nEXEC"),
            R"(OK QUEUED QUEUED [1, PONG] >["message", "a", "1"])");
}

TEST_F(Publishing, ConfirmsASubscriptionWithRepliesOff) {
  EXPECT_EQ(listener("CLIENT REPLY OFF\nSUBSCRIBE a\nPING"), R"(["subscribe", "a", 1])");
}

TEST_F(Notifying, TellsOfTheClassesThatWereAskedFor) {
  Expect({{"CONFIG SET notify-keyspace-events Khxnm\nCONFIG GET notify*",
           R"(OK ["notify-keyspace-events", "hxnKm"])"}});
  listener("SUBSCRIBE __keyspace@0__:k __keyevent@0__:hset");
  run("GET k\nHSET k a 1 b 1\nHPEXPIRE k 5 FIELDS 2 a b\nHPERSIST k FIELDS 1 b\nPEXPIRE k 8");
  for (int i = 0; i < 2; ++i) {
    node.clock.Advance(Milliseconds(6));
    node.engine.ExpireKeys();
  }
  std::string expected;
  for (const std::string_view name :
       {"keymiss", "new", "hset", "hexpire", "hpersist", "hexpired", "expired"}) {
    expected += fmt::format(R"( ["message", "__keyspace@0__:k", "{}"])", name);
  }
  EXPECT_EQ(" " + listener(""), expected);
}

TEST_F(Caching, InvalidatesAKeyOnceAfterItWasRead) {
  listener("CLIENT TRACKING ON\nMGET a b");
  run("SET a 1\nSET a 2\nSET c 1");
  EXPECT_EQ(listener("SET b 1 PX 5"), R"(>["invalidate", ["a"]] OK >["invalidate", ["b"]])");
  listener("GET b");
  node.clock.Advance(Milliseconds(6));
  node.engine.ExpireKeys();
  run("FLUSHALL");
  EXPECT_EQ(listener(""), R"(>["invalidate", ["b"]] >["invalidate", nil])");
}

TEST_F(Caching, FollowsTheChoiceMadeForTheNextCommand) {
  listener("CLIENT TRACKING ON OPTIN\nGET a\nCLIENT CACHING YES\nGET b\nGET c");
  run("MSET a 1 b 1 c 1");
  EXPECT_EQ(listener("CLIENT TRACKING OFF"), R"(>["invalidate", ["b"]] OK)");
  listener("CLIENT TRACKING ON OPTOUT\nCLIENT CACHING NO\nMULTI\nGET a\nGET b\nEXEC\nGET c");
  run("MSET a 1 b 1 c 1");
  EXPECT_EQ(listener(""), R"(>["invalidate", ["c"]])");
}

TEST_F(Caching, SpendsAChoiceOnACommandThatIsRefused) {
  listener("CLIENT TRACKING ON OPTOUT\nCLIENT CACHING NO\nGET\nGET k");
  run("SET k 1");
  EXPECT_EQ(listener(""), R"(>["invalidate", ["k"]])");
}

TEST_F(Caching, AddsPrefixesThatDoNotOverlapOrElseAllKeys) {
  listener("CLIENT TRACKING ON BCAST PREFIX ab");
  for (const std::string prefix : {"a", "ab", "abc"}) {
    EXPECT_THAT(listener("CLIENT TRACKING ON BCAST PREFIX " + prefix),
                testing::HasSubstr("overlaps with an existing prefix 'ab'"));
  }
  EXPECT_EQ(listener("CLIENT TRACKING ON BCAST\nSET z 1"), R"(OK OK >["invalidate", ["z"]])");
}

TEST_F(Caching, BroadcastsByPrefixAndCanLeaveOutItsOwnChanges) {
  EXPECT_EQ(listener("CLIENT TRACKING ON BCAST PREFIX a: NOLOOP\nSET a:0 1"), "OK OK");
  run("MSET a:1 1 b:1 1 a:2 1");
  EXPECT_EQ(listener(""), R"(>["invalidate", ["a:1", "a:2"]])");
}

TEST_F(Caching, GoesThroughAnotherConnectionWhileThatLasts) {
  auto other = std::make_unique<TestClient>(node.engine);
  (*other)("SUBSCRIBE __redis__:invalidate");
  listener("CLIENT TRACKING ON REDIRECT 3\nMGET a b");
  run("SET a 1");
  EXPECT_EQ((*other)(""), R"(["message", "__redis__:invalidate", ["a"]])");
  other.reset();
  run("SET b 1");
  EXPECT_EQ(listener(""), R"(>["tracking-redir-broken", 3])");
}

TEST_F(Caching, InvalidatesWhatItHasNoRoomToRemember) {
  run("CONFIG SET tracking-table-max-keys 2");
  EXPECT_THAT(listener("CLIENT TRACKING ON\nMGET a b c"),
              testing::MatchesRegex(R"(.*nil\] >\["invalidate", \["[abc]"\]\])"));
  EXPECT_THAT(run("INFO stats"), testing::HasSubstr("tracking_total_keys:2"));
  run("CONFIG SET tracking-table-max-keys 1");
  node.engine.ExpireKeys();
  EXPECT_THAT(listener(""), testing::StartsWith(R"(>["invalidate")"));
}

TEST_F(Monitoring, ShowsCommandsAsTextAndNoSecret) {
  listener("MONITOR");
  run("SELECT 1\nSET k \"a\\r\\n\\\"\"\nAUTH user secret\nHELLO 2 AUTH user secret\nCONFIG GET "
      "port");
  EXPECT_EQ(
      listener(""),
      R"--(1700000000.000000 [1 127.0.0.1:1] "SELECT" "1" 1700000000.000000 [1 127.0.0.1:1] "SET" "k" "a\r\n\"" )--"
      R"--(1700000000.000000 [1 127.0.0.1:1] "AUTH" "(redacted)" "(redacted)" )--"
      R"--(1700000000.000000 [1 127.0.0.1:1] "HELLO" "2" "(redacted)" "(redacted)" "(redacted)")--");
}

}  // namespace
}  // namespace shoal::test
