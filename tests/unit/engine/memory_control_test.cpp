// How a node keeps to `maxmemory`, as clients see it.

#include <gmock/gmock.h>

#include "node/scripting/scripting.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

constexpr int64_t kMegabyte = 1 << 20;

class MemoryLimits : public CommandTest {
 protected:
  int64_t Used() {
    node.keyspace.memory().Measure();
    return node.keyspace.memory().Estimate();
  }
  void LimitTo(int64_t bytes) { node.settings.keyspace.memory.limit = bytes; }
  size_t key_count() const { return node.keyspace.key_count(); }

  // Of about a kilobyte each.
  void Fill(int count) {
    node.keyspace.effects().Unsubscribe(node);
    for (; count > 0; --count)
      ASSERT_EQ(run(fmt::format("SET key{} {:x>1000}", next_key++, 0)), "OK");
  }

  int next_key = 0;
  scripting::Settings settings{.memory_limit = 4 * kMegabyte};
  scripting::Scripting scripting{{node.engine, node.keyspace, settings, node.clock}};
};

TEST_F(MemoryLimits, WhatCouldAddDataIsRefusedIfNothingCanBeEvicted) {
  const std::string refusal = "-OOM command not allowed when used memory > 'maxmemory'.";
  TestClient queuer(node.engine);
  queuer("MULTI\r\nSET a 1");
  run("MSET a 1 b 2 c 3");
  LimitTo(1);
  for (const std::string_view policy : {"noeviction", "volatile-lru"}) {
    run(fmt::format("CONFIG SET maxmemory-policy {}", policy));
    Expect({{"SET a 2", refusal}, {"GET a", "\"1\""}, {"PERSIST a", "0"}});
  }
  Expect({{"MULTI", "OK"},
          {"DEL b", "QUEUED"},
          {"EXEC", "[1]"},
          {"MULTI", "OK"},
          {"INCR a", refusal}});
  EXPECT_THAT(run("EXEC"), StartsWith("-EXECABORT"));
  EXPECT_THAT(queuer("EXEC"), StartsWith("-EXECABORT Transaction discarded because of: OOM"));

  LimitTo(0);
  Expect({{"SET a 2", "OK"}});
}

TEST_F(MemoryLimits, AScriptIsRefusedOnlyBeforeItHasWritten) {
  LimitTo(1);
  EXPECT_THAT(run(R"(EVAL "redis.call('get', 'a') redis.call('incr', 'a') " 0)"),
              StartsWith("-OOM"));
  EXPECT_THAT(run(R"(EVAL "#!lua\nreturn 1" 0)"), StartsWith("-OOM"));
  EXPECT_THAT(run(R"(FUNCTION LOAD x)"), StartsWith("-OOM"));
  Expect({{R"(EVAL "redis.call('del', 'a') return redis.call('incr', 'a') " 0)", "1"},
          {R"(EVAL "#!lua flags=allow-oom\nreturn redis.call('incr', 'a') " 0)", "2"},
          {R"(EVAL "#!lua flags=no-writes\nreturn redis.call('get', 'a') " 0)", "\"2\""}});
}

TEST_F(MemoryLimits, ATransactionWithAScriptThatWouldBeRefusedDoesNotBegin) {
  run("SET a 1\r\nMULTI\r\nDEL a");
  run(R"(EVAL "#!lua\nreturn 1" 0)");
  LimitTo(1);
  EXPECT_THAT(run("EXEC"), StartsWith("-EXECABORT Transaction discarded because of: OOM"));
  Expect({{"GET a", "\"1\""}});
}

TEST_F(MemoryLimits, RoomForSlotsIsWhatIsFreeAndWhatCanBeEvicted) {
  MemoryLimit& memory = node.keyspace.memory();
  memory.set_bytes_at_start(Used());
  Fill(8000);
  for (int i = 0; i < 4000; ++i) run(fmt::format("EXPIRE key{} 100", i));
  LimitTo(Used() + kMegabyte);
  const std::vector<std::pair<std::string_view, int64_t>> rooms{
      {"noeviction", 1}, {"volatile-lru", 5}, {"allkeys-lru", 10}};
  for (const auto& [policy, megabytes] : rooms) {
    run(fmt::format("CONFIG SET maxmemory-policy {}", policy));
    EXPECT_TRUE(memory.CheckRoom(megabytes * kMegabyte * 3 / 4)) << policy;
    EXPECT_FALSE(memory.CheckRoom((megabytes + 2) * kMegabyte)) << policy;
  }
}

TEST_F(MemoryLimits, AFlushIsWorthAllTheDataThoughOneKeyOfManyHoldsIt) {
  node.keyspace.memory().set_bytes_at_start(Used());
  for (int i = 0; i < 5000; ++i) run(fmt::format("SET key{} 1", i));
  run("SETRANGE large 20000000 x\r\nFLUSHALL ASYNC");
  EXPECT_NEAR(static_cast<double>(node.keyspace.reclaimer().accepted_bytes()), 30e6, 12e6);
}

TEST_F(MemoryLimits, WhatIsKeptForAClientCountsAsItsMemory) {
  const std::string name(8'000, 'x');
  for (const std::string_view words : {"WATCH {}", "SUBSCRIBE {}", "PSUBSCRIBE {}", "BLPOP {} 0",
                                       "CLIENT TRACKING ON BCAST PREFIX {}"}) {
    TestClient other(node.engine);
    const auto held = [&] { return other.client.CountMemory() - other.client.output.allocated(); };
    other(fmt::format(fmt::runtime(words), name));
    EXPECT_GT(held(), 2 * name.size()) << words;
    node.engine.executor().Unblock(other.client.id, false);
    other(words.ends_with("SUBSCRIBE {}") ? "UNSUBSCRIBE\r\nPUNSUBSCRIBE"
                                          : "UNWATCH\r\nCLIENT TRACKING OFF");
    EXPECT_LT(held(), 1000U) << words;
  }
}

TEST_F(MemoryLimits, AnEvictionIsAnEffectANotificationAndAnInvalidation) {
  TestClient listener(node.engine);
  TestClient watcher(node.engine);
  run("CONFIG SET maxmemory-policy allkeys-lru notify-keyspace-events Ee\r\nSET k v");
  listener("HELLO 3\r\nCLIENT TRACKING ON\r\nGET k\r\nSUBSCRIBE __keyevent@0__:evicted");
  watcher("WATCH k");
  node.TakeEffects();

  LimitTo(1);
  node.engine.EvictKeys();
  LimitTo(0);
  EXPECT_THAT(node.TakeEffects(), ElementsAre("0: DEL k"));
  EXPECT_THAT(listener(""),
              AllOf(HasSubstr(R"(>["invalidate", ["k"]])"), HasSubstr(R"(evicted", "k"])")));
  EXPECT_EQ(watcher("MULTI\r\nEXEC"), "OK nil");
  EXPECT_THAT(run("INFO stats"), HasSubstr("evicted_keys:1\\"));
}

TEST_F(MemoryLimits, WritesEvictAsMuchAsTheyAddAlsoWhileTheTableGrows) {
  run("CONFIG SET maxmemory-policy allkeys-lru");
  Fill(1);
  const int64_t limit = Used() + (2 * kMegabyte);
  LimitTo(limit);
  Fill(4000);
  EXPECT_NEAR(static_cast<double>(key_count()), 2000, 200);
  EXPECT_LT(Used(), limit + (kMegabyte / 16));

  // Small keys take the place of large ones, so the table grows tenfold.
  size_t largest_loss = 0;
  for (int number = 0; number < 30'000; ++number) {
    const size_t before = key_count();
    run(fmt::format("SET {} small", number));
    largest_loss = std::max(largest_loss, before + 1 - key_count());
  }
  EXPECT_GT(key_count(), 10'000);
  // The table's largest step is 16 KB.
  EXPECT_LT(largest_loss, 400);
}

TEST_F(MemoryLimits, ALowerLimitIsReachedInTheBackgroundWhileWritesGoOn) {
  run("CONFIG SET maxmemory-policy allkeys-random maxmemory-eviction-tenacity 0");
  Fill(4000);
  const int64_t limit = Used() - (3 * kMegabyte);
  LimitTo(limit);
  Fill(100);
  EXPECT_NEAR(static_cast<double>(key_count()), 4000, 150);
  node.engine.EvictKeys();
  EXPECT_LT(Used(), limit + (kMegabyte / 16));
}

TEST_F(MemoryLimits, WritesThatOutrunEvictionWaitWhileReadsGoOn) {
  TestClient writer(node.engine);
  run("CONFIG SET maxmemory-policy allkeys-lru maxmemory-eviction-tenacity 0");
  Fill(8000);
  node.clock.Advance(Seconds(1));
  LimitTo(Used());
  EXPECT_EQ(writer("SETRANGE huge 4000000 x\r\nSET next 1"), "4000001");
  EXPECT_EQ(run("STRLEN huge"), "4000001");
  EXPECT_GT(key_count(), 7900);
  node.engine.EvictKeys();
  EXPECT_EQ(writer(""), "OK");
}

TEST_F(MemoryLimits, NothingIsEvictedDuringAPauseOrOnAReplica) {
  run("CONFIG SET maxmemory-policy allkeys-lru\r\nSET k v\r\nCLIENT PAUSE 1000 WRITE");
  LimitTo(1);
  node.engine.EvictKeys();
  node.engine.availability().set_replica(true);
  Expect({{"CLIENT UNPAUSE", "OK"},
          {"DBSIZE", "1"},
          {"CONFIG SET replica-ignore-maxmemory no", "OK"},
          {"DBSIZE", "0"}});
}

TEST_F(MemoryLimits, EachSettingHasItsOwnLargeValuesFreedInTheBackground) {
  const auto goes_to_background = [&](std::string_view removal) {
    run("SETRANGE large 100000 x\r\nSET small 1");
    const uint64_t before = node.keyspace.reclaimer().accepted_bytes();
    run(removal);
    node.clock.Advance(Milliseconds(2));
    node.engine.ExpireKeys();
    LimitTo(0);
    return node.keyspace.reclaimer().accepted_bytes() > before;
  };
  EXPECT_TRUE(goes_to_background("UNLINK large") && goes_to_background("FLUSHDB ASYNC") &&
              goes_to_background("FLUSHALL ASYNC"));
  EXPECT_FALSE(goes_to_background("UNLINK small"));

  const std::vector<std::pair<std::string_view, std::string_view>> removals{
      {"user-del", "DEL large"},
      {"user-flush", "FLUSHDB"},
      {"user-flush", "FLUSHALL"},
      {"expire", "PEXPIRE large 1"},
      {"expire", "EXPIRE large -1"},
      {"server-del", "SET large 1"},
      {"server-del", "RENAME small large"},
      {"eviction", "CONFIG SET maxmemory-policy allkeys-lru maxmemory 1\r\nPING"}};
  for (const auto& [setting, unused] : removals) {
    run(fmt::format("CONFIG SET lazyfree-lazy-{} yes", setting));
    for (const auto& [its_setting, removal] : removals)
      EXPECT_EQ(goes_to_background(removal), its_setting == setting) << setting << ": " << removal;
    EXPECT_FALSE(goes_to_background("FLUSHALL SYNC"));
    run(fmt::format("CONFIG SET lazyfree-lazy-{} no", setting));
  }
}

}  // namespace
}  // namespace shoal::test
