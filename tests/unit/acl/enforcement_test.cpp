// Rights hold wherever a command comes from, and for clients that are in the middle of something.

#include <gmock/gmock.h>

#include "node/scripting/scripting.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class Rights : public CommandTest {
 protected:
  void LogIn(std::string_view rules) {
    ASSERT_EQ(run(fmt::format("ACL SETUSER u on nopass {}", rules)), "OK");
    ASSERT_EQ(user("AUTH u x"), "OK");
  }
  bool Rename(std::string_view name, std::string_view new_name) {
    return static_cast<bool>(node.engine.commands().Rename(name, new_name));
  }

  scripting::Settings settings{.memory_limit = 4 << 20};
  scripting::Scripting scripting{{node.engine, node.keyspace, settings, node.clock}};
  TestClient user{node.engine};
};

TEST_F(Rights, DenialsHaveTheWordsOfRedis74) {
  LogIn("+get +publish +config|get ~a &a");
  EXPECT_EQ(user("CONFIG SET a b"),
            "-NOPERM User u has no permissions to run the 'config|set' command");
  EXPECT_EQ(user("GET b"), "-NOPERM No permissions to access a key");
  EXPECT_EQ(user("PUBLISH b x"), "-NOPERM No permissions to access a channel");
  EXPECT_EQ(run("ACL DRYRUN u GET b"), "\"User u has no permissions to access the 'b' key\"");
  EXPECT_THAT(run("INFO stats"), AllOf(HasSubstr("denied_cmd:1"), HasSubstr("denied_key:1"),
                                       HasSubstr("denied_channel:1")));
}

TEST_F(Rights, AreCheckedWhenQueuedAndAgainAtExec) {
  LogIn("+@all ~a ~b");
  EXPECT_THAT(user("MULTI\r\nSET a 1\r\nSET c 1\r\nEXEC"),
              AllOf(HasSubstr("NOPERM"), HasSubstr("EXECABORT")));
  user("MULTI\r\nSET a 1\r\nSET b 1");
  run("ACL SETUSER u resetkeys ~a");
  EXPECT_THAT(user("EXEC"),
              AllOf(StartsWith("[OK, -NOPERM ACLs rules changed"), HasSubstr("specified keys")));
  EXPECT_EQ(run("KEYS *"), R"(["a"])");
}

TEST_F(Rights, OfAUserThatRemovesItselfEndAtOnce) {
  LogIn("+@all ~*");
  EXPECT_THAT(user("MULTI\r\nACL DELUSER u\r\nSET a 1\r\nEXEC"), HasSubstr("[1, -NOPERM"));
  EXPECT_EQ(user.client.state, Client::State::kLeaving);
}

TEST_F(Rights, HoldInScripts) {
  LogIn("+eval +fcall +get ~a");
  EXPECT_THAT(user(R"x(EVAL "return redis.call('get', 'b')" 0)x"),
              StartsWith("-ERR ACL failure in script: No permissions to access a key"));
  EXPECT_THAT(user(R"x(EVAL "return redis.pcall('del', 'a')" 0)x"),
              HasSubstr("to run the 'del' command"));
  EXPECT_THAT(user("EVAL return 1 b"), StartsWith("-NOPERM"));
  run(R"x(FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return redis.call('get', 'b') end)")x");
  EXPECT_THAT(user("FCALL f 0"), HasSubstr("ACL failure"));
  EXPECT_THAT(run("ACL LOG 1"), HasSubstr(R"("reason", "key", "context", "lua", "object", "b")"));

  EXPECT_EQ(
      user(
          R"x(EVAL "local may = redis.acl_check_cmd return {may('get', 'a'), may('get', 'b'), may('del', 'a')}" 0)x"),
      "[1, nil, nil]");
  EXPECT_THAT(user(R"x(EVAL "return redis.acl_check_cmd('zunion')" 0)x"),
              HasSubstr("Wrong number"));
}

TEST_F(Rights, SortPatternsTakeTheRightToReadEveryKey) {
  run("RPUSH l 1\r\nSET secret1 x");
  LogIn("+sort +sort_ro ~l %W~* (+get ~*)");
  EXPECT_EQ(user("SORT l GET secret*"),
            "-ERR GET option of SORT denied due to insufficient ACL permissions.");
  EXPECT_THAT(user("SORT_RO l BY secret* ALPHA"), StartsWith("-ERR BY option"));
  EXPECT_EQ(user("SORT l BY nosort STORE other"), "1");
  run("ACL SETUSER u %R~*");
  EXPECT_EQ(user("SORT l GET secret*"), R"(["x"])");
}

TEST_F(Rights, AKeyCannotHideBehindAnOptionOfTheSameName) {
  LogIn("+@all ~a ~STORE ~STREAMS ~1 ~0");
  for (const char* request :
       {"SORT a LIMIT 0 1 STORE a STORE b", "SORT a BY STORE STORE b", "SORT a STORE STORE STORE b",
        "GEORADIUS a 0 0 1 m STORE a STORE b", "GEORADIUS a 0 0 1 m STORE STORE STOREDIST b",
        "GEORADIUSBYMEMBER a STORE 1 m STORE b", "XREADGROUP GROUP STREAMS STREAMS STREAMS b 0",
        "XREAD COUNT 1 STREAMS STREAMS b 0 0"})
    EXPECT_THAT(user(request), StartsWith("-NOPERM")) << request;
}

TEST_F(Rights, AConditionOnAValueTakesTheRightToReadIt) {
  LogIn("+set %W~*");
  for (const char* option :
       {"GET", "IFEQ 1", "IFNE 1", "IFDEQ 0123456789abcdef", "IFDNE 0123456789abcdef"})
    EXPECT_THAT(user(fmt::format("SET a 1 {}", option)), StartsWith("-NOPERM")) << option;
  EXPECT_EQ(user("SET a GET NX"), "OK");
}

TEST_F(Rights, AMonitorThatLosesTheCommandIsClosed) {
  LogIn("+@admin");
  user("MONITOR");
  run("ACL SETUSER u -config");
  EXPECT_EQ(user.client.state, Client::State::kActive);
  run("ACL SETUSER u -monitor");
  EXPECT_EQ(user.client.state, Client::State::kDropped);
}

TEST_F(Rights, ABlockedClientThatLosesOneTakesNothing) {
  LogIn("+@all ~a");
  user("BLPOP a 0");
  run("ACL SETUSER u ~b");
  EXPECT_EQ(user.client.state, Client::State::kBlocked);
  run("ACL SETUSER u resetkeys %W~a\r\nRPUSH a x");
  EXPECT_EQ(user(""), "-NOPERM No permissions to access a key");
  EXPECT_EQ(run("LLEN a"), "1");
}

TEST_F(Rights, ASubscriberThatLosesAChannelIsClosed) {
  for (const char* request : {"SUBSCRIBE news", "SSUBSCRIBE news", "PSUBSCRIBE n*"}) {
    run("ACL SETUSER u on nopass +@all allchannels");
    TestClient listener(node.engine);
    listener(fmt::format("AUTH u x\r\n{}", request));
    run("ACL SETUSER u resetchannels &n*");
    EXPECT_EQ(listener.client.state, Client::State::kActive) << request;
    run("ACL SETUSER u resetchannels &other");
    EXPECT_EQ(listener.client.state, Client::State::kDropped) << request;
  }
}

TEST_F(Rights, TurningAUserOffKeepsItsClientsAndRemovingItDoesNot) {
  LogIn("+ping");
  run("ACL SETUSER u off");
  EXPECT_EQ(user("PING"), "PONG");
  EXPECT_THAT(user("AUTH u x"), StartsWith("-WRONGPASS"));
  EXPECT_THAT(run("CLIENT LIST"), HasSubstr(" user=u "));
  EXPECT_EQ(run("ACL DELUSER u nobody"), "1");
  EXPECT_EQ(user.client.state, Client::State::kDropped);
}

TEST_F(Rights, ResetReturnsToTheDefaultUser) {
  LogIn("+@all ~*");
  run("ACL SETUSER default -get");
  EXPECT_THAT(user("RESET\r\nGET a"), HasSubstr("User default has no permissions"));
  run("ACL SETUSER default off");
  EXPECT_EQ(user("RESET\r\nPING"), "RESET -NOAUTH Authentication required.");
}

TEST_F(Rights, LikeDenialsShareAnEntryOfTheLogForAMinute) {
  LogIn("+get");
  user("GET a\r\nGET b\r\nGET a");
  EXPECT_THAT(run("ACL LOG 1"), AllOf(HasSubstr(R"("count", 2)"), HasSubstr(R"("entry-id", 0)")));
  node.clock.Advance(Seconds(61));
  run("CONFIG SET acllog-max-len 1");
  user("GET a");
  EXPECT_THAT(run("ACL LOG"),
              AllOf(HasSubstr(R"("entry-id", 2)"), Not(HasSubstr(R"("entry-id", 0)"))));
}

TEST_F(Rights, ARenamedCommandHasOnlyItsNewNameWhichNothingRecords) {
  EXPECT_TRUE(Rename("SET", "Sesame") && Rename("config", "open") && Rename("keys", "") &&
              Rename("incr", "add"));
  EXPECT_FALSE(Rename("set", "x") || Rename("get", "sesame"));
  TestClient monitor(node.engine);
  monitor("MONITOR");

  for (const char* request : {"SET a 1", "KEYS *", "CONFIG GET x", "CONFIG NOPE", "'' *"})
    EXPECT_THAT(run(request), StartsWith("-ERR unknown command")) << request;
  EXPECT_THAT(run(R"x(EVAL "return redis.call('set', 'a', 1)" 0)x"),
              HasSubstr("Unknown Redis command"));
  Expect({{"open SET slowlog-log-slower-than 0", "OK"},
          {"SESAME a 1", "OK"},
          {"add a", "2"},
          {"COMMAND LIST FILTERBY PATTERN keys", "[]"}});
  EXPECT_THAT(node.TakeEffects(), ElementsAre("0: SET a 1", "0: incr a"));
  EXPECT_THAT(monitor("") + run("SLOWLOG GET"), Not(HasSubstr("SESAME")));

  LogIn("+set ~*");
  EXPECT_EQ(user("sesame a 2"), "OK");
}

}  // namespace
}  // namespace shoal::test
