#include <optional>

#include "node/engine/call.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Dispatch = CommandTest;

TEST_F(Dispatch, RunsAPipelineInOrderAcrossBatches) {
  std::string requests;
  std::string replies;
  for (int i = 1; i <= 100; ++i) {
    requests += "*2\r\n$4\r\niNcR\r\n$1\r\nk\r\n";
    replies += fmt::format(":{}\r\n", i);
  }
  EXPECT_EQ(run.Send(requests + "*1\r\n$4\r\nPI"), replies);
  EXPECT_EQ(run.Send("NG\r\n"), "+PONG\r\n");
}

TEST_F(Dispatch, AKeyIsLookedForInTheDatabaseSelectedEarlierInItsBatch) {
  EXPECT_EQ(run("SET k 0\nSELECT 1\nGET k\nSET k 1\nSELECT 0\nGET k"), R"(OK OK nil OK OK "0")");
}

TEST_F(Dispatch, AnswersWhatCameBeforeAMalformedRequestAndThenLeaves) {
  EXPECT_EQ(run.Send("PING\r\n*x\r\nPING\r\n"),
            "+PONG\r\n-ERR Protocol error: invalid multibulk length\r\n");
  EXPECT_EQ(run.client.state, Client::State::kLeaving);
}

TEST_F(Dispatch, RunsNothingAfterQuit) {
  EXPECT_EQ(run("QUIT\nSET k v"), "OK");
  EXPECT_EQ(node.keyspace[0].store().size(), 0);
}

TEST_F(Dispatch, DropsAnHttpRequestBeforeItsBody) {
  run("POST / HTTP/1.1\nSET k v");
  EXPECT_EQ(run.client.state, Client::State::kDropped);
  EXPECT_EQ(node.keyspace[0].store().size(), 0);
}

TEST_F(Dispatch, NamesAnUnknownCommandWithoutLettingItForgeAReply) {
  Expect({{R"("a\r\n+OK" b)", "-ERR unknown command 'a  +OK', with args beginning with: 'b' "},
          {"object nope k", "-ERR unknown subcommand 'nope'. Try OBJECT HELP."},
          {"object|encoding k",
           "-ERR unknown command 'object|encoding', with args beginning with: 'k' "},
          {"object", "-ERR wrong number of arguments for 'object' command"},
          {"object encoding", "-ERR wrong number of arguments for 'object|encoding' command"}});
}

TEST_F(Dispatch, ASuspendedClientsRequestsWaitForItsReply) {
  std::optional<Suspension> suspension;
  constexpr auto kSuspend = [](std::optional<Suspension>& kept, Call& call) {
    kept = call.Suspend();
  };
  node.engine.commands().Add({{"later", With<kSuspend>(suspension), 1}});

  EXPECT_EQ(run.Send("INCR k\nLATER\nINCR k\n*2\r\n$4\r\nINCR\r\n"), ":1\r\n");
  EXPECT_EQ(run.Send("$1\r\nk\r\n"), "");
  if (suspension) suspension->Resume([](resp::ReplyWriter& reply) { reply.Ok(); });
  EXPECT_EQ(run.wakes, 1);
  EXPECT_EQ(run.Send(""), "+OK\r\n:2\r\n:3\r\n");
}

TEST_F(Dispatch, APasswordShutsOutOnlyNewClients) {
  run("CONFIG SET requirepass sesame");
  TestClient stranger(node.engine);
  EXPECT_EQ(run("PING"), "PONG");
  EXPECT_EQ(stranger("PING"), "-NOAUTH Authentication required.");
  EXPECT_TRUE(stranger("HELLO 3").starts_with("-NOAUTH HELLO must be called"));
  EXPECT_TRUE(stranger("AUTH sesam").starts_with("-WRONGPASS"));
  EXPECT_TRUE(stranger("AUTH admin sesame").starts_with("-WRONGPASS"));
  EXPECT_EQ(stranger("AUTH sesame\nPING\nRESET\nPING"),
            "OK PONG RESET -NOAUTH Authentication required.");
}

TEST_F(Dispatch, AuthLiftsTheLimitsForTheNextRequestOfItsPipeline) {
  run("CONFIG SET requirepass sesame");
  TestClient stranger(node.engine);
  const std::string value(20000, 'v');
  EXPECT_EQ(
      stranger.Send("AUTH sesame\r\n*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$20000\r\n" + value + "\r\n"),
      "+OK\r\n+OK\r\n");
}

TEST_F(Dispatch, HelloSwitchesTheProtocolFromItsOwnReplyOn) {
  Expect({{"HELLO 4", "-NOPROTO unsupported protocol version"},
          {"HELLO 3 SETNAME app",
           R"({"server": "redis", "version": "7.4.0", "proto": 3, "id": 1, "mode": "standalone", )"
           R"("role": "master", "modules": []})"},
          {"CLIENT GETNAME", R"("app")"},
          {"CONFIG GET databases", R"({"databases": "16"})"}});
  EXPECT_EQ(run.Send("GET k\nRESET\nGET k\n"), "_\r\n+RESET\r\n$-1\r\n");
}

TEST_F(Dispatch, RepliesCanBeSkippedOrTurnedOff) {
  EXPECT_EQ(run("CLIENT REPLY SKIP\nINCR k\nINCR k"), "2");
  EXPECT_EQ(run("CLIENT REPLY OFF\nINCR k\nnope\nCLIENT REPLY ON\nINCR k"), "OK 4");
}

TEST_F(Dispatch, KillSparesTheCallerUnlessToldOtherwise) {
  const TestClient other(node.engine);
  Expect({{"CLIENT KILL ID 99", "0"}, {"CLIENT KILL TYPE normal", "1"}});
  EXPECT_EQ(other.client.state, Client::State::kDropped);
  EXPECT_EQ(other.wakes, 1);
  Expect({{"CLIENT KILL 127.0.0.1:1", "OK"}});
  EXPECT_EQ(run.client.state, Client::State::kLeaving);
}

TEST_F(Dispatch, CountsCallsFailuresAndRejections) {
  run("SET k v\nINCR k\nINCR n\nINCR");
  EXPECT_EQ(run.Send("INFO commandstats errorstats\n"),
            "$214\r\n# Commandstats\r\n"
            "cmdstat_set:calls=1,usec=0,usec_per_call=0.00,rejected_calls=0,failed_calls=0\r\n"
            "cmdstat_incr:calls=2,usec=0,usec_per_call=0.00,rejected_calls=1,failed_calls=1\r\n"
            "\r\n# Errorstats\r\nerrorstat_ERR:count=2\r\n\r\n");
}

TEST_F(Dispatch, KeysArePickedOutByTheTable) {
  Expect({{"COMMAND GETKEYS mset a 1 b 2", R"(["a", "b"])"},
          {"COMMAND GETKEYS object encoding k", R"(["k"])"},
          {"COMMAND GETKEYS ping", "-ERR The command has no key arguments"},
          {"COMMAND GETKEYSANDFLAGS set k v", R"([["k", [OW, update]]])"},
          {"COMMAND GETKEYSANDFLAGS set k v get", R"([["k", [RW, access, update]]])"}});
}

}  // namespace
}  // namespace shoal::test
