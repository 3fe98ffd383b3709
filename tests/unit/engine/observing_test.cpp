// SLOWLOG, LATENCY and the statistics of INFO, for a command that takes as long as it is told to.

#include <gmock/gmock.h>

#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

void TakeTime(ManualClock& clock, Call& call) {
  clock.Advance(Microseconds(call.args.Take<int64_t>()));
  call.reply.Ok();
}

class Observing : public CommandTest {
 protected:
  Observing() { node.engine.commands().Add({{"take", With<TakeTime>(node.clock), -2}}); }
};

TEST_F(Observing, TheSlowLogKeepsTheLatestSlowCommandsCutShort) {
  run("CONFIG SET slowlog-max-len 2\nCLIENT SETNAME me\nTAKE 10000\nTAKE 9999\nTAKE 10001");
  run("TAKE 20000 " + std::string(130, 'x'));
  EXPECT_EQ(
      run("SLOWLOG GET"),
      fmt::format(
          R"--([[2, 1700000000, 20000, ["TAKE", "20000", "{}... (2 more bytes)"], "127.0.0.1:1", "me"], )--"
          R"([1, 1700000000, 10001, ["TAKE", "10001"], "127.0.0.1:1", "me"]])",
          std::string(128, 'x')));
  Expect({{"SLOWLOG LEN\nSLOWLOG RESET\nSLOWLOG LEN", "2 OK 0"}});
}

TEST_F(Observing, TheSlowLogHidesPasswords) {
  run("CONFIG SET slowlog-log-slower-than 0\nCONFIG SET hz 9 RequirePass secret\nAUTH secret");
  EXPECT_THAT(run("SLOWLOG GET"), AllOf(HasSubstr("RequirePass"), Not(HasSubstr("secret"))));
}

TEST_F(Observing, TheSlowLogHasTheRunThatServesABlockedClient) {
  TestClient waiter(node.engine);
  run("CONFIG SET slowlog-log-slower-than 0");
  waiter("BLPOP l 0");
  run("RPUSH l a");
  EXPECT_THAT(run("SLOWLOG GET 1"), HasSubstr("BLPOP"));
}

TEST_F(Observing, TheLatencyMonitorKeepsTheWorstOfEachSecond) {
  run("TAKE 50000\nCONFIG SET latency-monitor-threshold 10\nTAKE 30000\nTAKE 10000\nTAKE 9000");
  node.clock.Advance(Seconds(1));
  Expect({{"TAKE 20000\nLATENCY HISTORY command", "OK [[1700000000, 30], [1700000001, 20]]"},
          {"LATENCY LATEST", R"([["command", 1700000001, 20, 30]])"}});
  EXPECT_THAT(run("LATENCY GRAPH command"), HasSubstr("high 30 ms, low 20 ms"));
  EXPECT_THAT(run("LATENCY DOCTOR"), HasSubstr("command: 2 spikes"));
  Expect({{"LATENCY RESET\nLATENCY LATEST", "1 []"}});
}

TEST_F(Observing, InfoCountsCallsErrorsAndDurationsUntilItIsReset) {
  run("TAKE 2\nTAKE 3\nTAKE 40\nTAKE\nLPUSH k a\nGET k\nGET none");
  EXPECT_THAT(
      run("INFO all"),
      AllOf(HasSubstr(
                "cmdstat_take:calls=3,usec=45,usec_per_call=15.00,rejected_calls=1,failed_calls=0"),
            HasSubstr(
                "cmdstat_get:calls=2,usec=0,usec_per_call=0.00,rejected_calls=0,failed_calls=1"),
            HasSubstr("latency_percentiles_usec_take:p50=3.000,p99=40.000,p99.9=40.000"),
            HasSubstr("errorstat_WRONGTYPE:count=1"), HasSubstr("keyspace_misses:1")));
  Expect({{"LATENCY HISTOGRAM take",
           R"(["take", ["calls", 3, "histogram_usec", [2, 1, 4, 2, 64, 3]]])"}});
  run("CONFIG RESETSTAT");
  EXPECT_THAT(run("INFO all"), AllOf(Not(HasSubstr("take")), Not(HasSubstr("WRONGTYPE")),
                                     HasSubstr("keyspace_misses:0")));
}

}  // namespace
}  // namespace shoal::test
