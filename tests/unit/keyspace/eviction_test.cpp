// Which keys are evicted. The evictor is driven by hand here, without a limit.

#include <gmock/gmock.h>

#include "node/keyspace/evictor.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using testing::HasSubstr;

// Alone, and with a table for each slot.
class Eviction : public testing::TestWithParam<bool> {
 protected:
  void Choose(std::string_view policy) {
    ASSERT_EQ(run(fmt::format("CONFIG SET maxmemory-policy {}", policy)), "OK");
  }

  // For each number below the count, a few milliseconds apart.
  void Each(int count, std::string_view form) {
    for (int number = 0; number < count; ++number) {
      node.clock.Advance(Milliseconds(4));
      run(fmt::format(fmt::runtime(form), number, 100'000 + number));
    }
  }

  void Evict(int count) {
    for (; count > 0; --count) ASSERT_EQ(evictor.EvictOne(), Evictor::Outcome::kEvicted);
  }

  int CountLeft(std::string_view prefix, DatabaseIndex database = 0) {
    int count = 0;
    node.keyspace[database].store().ForEach(
        [&](const Entry& entry) { count += entry.key().starts_with(prefix) ? 1 : 0; });
    return count;
  }

  TestNode node{GetParam()};
  TestClient& run = node.run;
  Evictor evictor{node.keyspace};
};

INSTANTIATE_TEST_SUITE_P(Modes, Eviction, testing::Bool());

TEST_P(Eviction, LruTakesWhatWasUsedLongestAgo) {
  for (const std::string_view policy : {"allkeys-lru", "volatile-lru"}) {
    Choose(policy);
    run("FLUSHALL");
    Each(1000, "SET used{} v EX {}");
    Each(1000, "SET idle{} v EX {}");
    Each(1000, "GET used{}");
    Evict(500);
    EXPECT_EQ(CountLeft("used"), 1000) << policy;
  }
}

TEST_P(Eviction, LfuTakesWhatIsUsedLeastHoweverLately) {
  for (const std::string_view policy : {"allkeys-lfu", "volatile-lfu"}) {
    Choose(policy);
    run("FLUSHALL");
    Each(1000, "SET often{0} v EX {1}\r\nGET often{0}\r\nGET often{0}");
    Each(1000, "SET once{} v EX {}");
    Evict(500);
    EXPECT_EQ(CountLeft("often"), 1000) << policy;
  }
}

TEST_P(Eviction, TtlTakesWhatWouldExpireSoonest) {
  Choose("volatile-ttl");
  Each(1000, "SET late{} v EX 9{}");
  Each(1000, "SET soon{} v EX {}");
  Evict(500);
  EXPECT_EQ(CountLeft("late"), 1000);
}

TEST_P(Eviction, RandomIsFairToEverySlotAndDatabase) {
  for (const std::string_view policy : {"allkeys-random", "volatile-random"}) {
    Choose(policy);
    run("FLUSHALL");
    const DatabaseIndex other = GetParam() ? 0 : 9;
    Each(2000, "SET {{crowded}}{} v EX {}");
    run(fmt::format("SELECT {}", other));
    Each(500, "SET lonely{} v EX {}");
    run("SELECT 0");
    Evict(1250);
    EXPECT_NEAR(CountLeft("lonely", other), 250, 40) << policy;
  }
}

TEST_P(Eviction, ASlotOrADatabaseOfKeysInUseIsSpared) {
  Choose("allkeys-lru");
  const DatabaseIndex other = GetParam() ? 0 : 9;
  Each(1000, "SET idle{} v");
  run(fmt::format("SELECT {}", other));
  Each(1000, "SET {{used}}{} v");
  Evict(500);
  EXPECT_EQ(CountLeft("{used}", other), 1000);
}

TEST_P(Eviction, VolatilePoliciesLeaveKeysThatDoNotExpire) {
  Each(100, "SET lasting{} v");
  for (const std::string_view policy :
       {"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"}) {
    Choose(policy);
    Each(100, "SET brief{} v EX {}");
    Evict(10);
    Each(100, "PERSIST brief{}");
    EXPECT_EQ(evictor.EvictOne(), Evictor::Outcome::kNoCandidate) << policy;
    EXPECT_EQ(CountLeft("lasting"), 100) << policy;
  }
  Choose("noeviction");
  Each(100, "SET brief{} v EX {}");
  EXPECT_EQ(evictor.EvictOne(), Evictor::Outcome::kNoCandidate);
}

TEST_P(Eviction, ACandidateThatIsUsedOrGoneIsPassedOver) {
  Choose("allkeys-lru");
  Each(20, "SET key{} v");
  Evict(1);
  Each(19, "GET key{}");
  Evict(1);
  EXPECT_EQ(run("EXISTS key19"), "0");
  run("FLUSHALL");
  EXPECT_EQ(evictor.EvictOne(), Evictor::Outcome::kNoCandidate);
}

TEST_P(Eviction, HiddenSlotsAreLeftAlone) {
  Choose("allkeys-lru");
  Each(1000, "SET {{hidden}}{} v");
  Each(GetParam() ? 3 : 0, "SET shown{} v");
  SlotSet hidden;
  hidden.Add(node.keyspace[0].Locate("hidden").slot);
  node.keyspace.Hide(hidden);
  Evict(CountLeft("shown"));
  EXPECT_EQ(evictor.EvictOne(), Evictor::Outcome::kNoCandidate);
  EXPECT_EQ(CountLeft("{hidden}"), 1000);
}

using UsageOfKeys = CommandTest;

TEST_F(UsageOfKeys, TheCounterRisesEverMoreSlowlyAndFallsWithTime) {
  Expect({{"CONFIG SET maxmemory-policy allkeys-lfu", "OK"},
          {"SET k v", "OK"},
          {"OBJECT FREQ k", "5"},
          {"GET k", "\"v\""},
          {"OBJECT FREQ k", "6"}});
  EXPECT_THAT(run("OBJECT IDLETIME k"), HasSubstr("idle time not tracked"));
  for (int use = 0; use < 10'000; ++use) run("GET k");
  // From n, a step takes 10 (n - 5) + 1 uses.
  const int count = std::stoi(run("OBJECT FREQ k"));
  EXPECT_NEAR(count, 50, 12);

  node.clock.Advance(std::chrono::minutes(7));
  EXPECT_EQ(run("OBJECT FREQ k"), std::to_string(count - 7));
  run("CONFIG SET lfu-decay-time 0 lfu-log-factor 0");
  EXPECT_EQ(run("OBJECT FREQ k"), std::to_string(count));
  for (int use = 0; use < 300; ++use) run("GET k");
  Expect({{"OBJECT FREQ k", "255"}, {"SET k other PX 5000", "OK"}, {"OBJECT FREQ k", "255"}});
}

TEST_F(UsageOfKeys, OutlastsAChangeOfPolicyAndAClockThatIsSetBack) {
  run("SET k v");
  node.clock.Advance(Seconds(120));
  Expect({{"OBJECT IDLETIME k", "120"},
          {"CONFIG SET maxmemory-policy volatile-lfu", "OK"},
          {"OBJECT FREQ k", "3"},
          {"TOUCH k", "1"},
          {"CONFIG SET maxmemory-policy allkeys-lru", "OK"}});
  node.clock.Advance(Seconds(5));
  Expect({{"OBJECT IDLETIME k", "5"}});
  node.clock.Advance(Seconds(-3600));
  Expect({{"OBJECT IDLETIME k", "0"}});
}

}  // namespace
}  // namespace shoal::test
