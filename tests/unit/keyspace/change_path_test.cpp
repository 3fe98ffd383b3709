#include <map>
#include <set>

#include "common/base/text.h"
#include "tests/seeds.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

using Name = std::pair<DatabaseIndex, std::string>;
using Contents = std::map<Name, std::string>;

std::string Describe(const Entry& entry) {
  return fmt::format("{} until {}", StringText(entry.string()).view(),
                     UnixMilliseconds(entry.deadline().value_or(WallTime())));
}

// With the keys that have expired and are still stored.
Contents ContentsOf(Keyspace& keyspace) {
  Contents contents;
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    keyspace[index].store().ForEach(
        [&](const Entry& entry) { contents[{index, std::string(entry.key())}] = Describe(entry); });
  }
  return contents;
}

// K stands for a key, N for a number, D for a database and V for a value.
std::string RandomCommand(Random& random) {
  static const Lines forms{"SET K V",         "SET K V PX N",
                           "SET K V KEEPTTL", "SET K N NX GET",
                           "SETEX K 1 V",     "SETNX K V",
                           "MSET K V K N",    "MSETNX K V K V",
                           "GET K",           "GETSET K V",
                           "GETDEL K",        "GETEX K PX N",
                           "GETEX K PERSIST", "GETEX K PXAT 1",
                           "APPEND K V",      "SETRANGE K N V",
                           "INCRBY K N",      "INCRBYFLOAT K 0.1",
                           "DEL K K",         "RENAME K K",
                           "RENAMENX K K",    "COPY K K DB D REPLACE",
                           "MOVE K D",        "PEXPIRE K N",
                           "PEXPIRE K -1",    "PERSIST K",
                           "RANDOMKEY",       "SELECT D"};
  std::string command;
  for (const std::string_view word : Split(PickFrom(forms, random), ' ')) {
    if (word == "K") {
      command += fmt::format("k{} ", random.Below(6));
    } else if (word == "N" || word == "D") {
      command += fmt::format("{} ", word == "N" ? 1 + random.Below(60) : random.Below(2));
    } else if (word == "V") {
      const size_t size = PickFrom(std::array{1, 20, 60, 2048, 2049, 2200}, random);
      command += std::string(size, static_cast<char>('a' + random.Below(26))) + ' ';
    } else {
      command += fmt::format("{} ", word);
    }
  }
  return command;
}

void TakeRandomStep(TestNode& node, Random& random) {
  node.clock.Advance(Milliseconds(random.Below(4)));
  if (random.OneIn(10)) {
    node.keyspace.ExpireActively();
  } else {
    node.run(RandomCommand(random));
  }
}

class Recorder final : public ChangeObserver {
 public:
  void BeforeWrite(DatabaseIndex database, const Entry& entry) override {
    seen_before.emplace(Name(database, entry.key()), Describe(entry));
  }
  void AfterChange(DatabaseIndex database, const Key& key, Event event) override {
    announced.emplace(database, key.name);
    events.push_back(event);
  }
  void BeforeFlush(DatabaseIndex database) override {
    whole.push_back(fmt::format("flush {}", database));
  }
  void AfterSwap(DatabaseIndex first, DatabaseIndex second) override {
    whole.push_back(fmt::format("swap {} {}", first, second));
  }

  Contents seen_before;
  std::set<Name> announced;
  std::vector<Event> events;
  Lines whole;
};

TEST(ChangePath, ShowsEveryEntryBeforeItChangesAndAnnouncesItAfter) {
  ForEachSeed(10, [](Random& random) {
    TestNode node;
    for (int step = 0; step < 500; ++step) {
      Recorder recorder;
      const Contents before = ContentsOf(node.keyspace);
      node.keyspace.changes().Subscribe(recorder);
      TakeRandomStep(node, random);
      node.keyspace.changes().Unsubscribe(recorder);

      Contents after = ContentsOf(node.keyspace);
      for (const auto& [name, value] : before) {
        if (const auto kept = after.extract(name); kept && kept.mapped() == value) continue;
        ASSERT_EQ(recorder.seen_before[name], value);
        ASSERT_TRUE(recorder.announced.contains(name));
      }
      for (const auto& [created, value] : after) ASSERT_TRUE(recorder.announced.contains(created));
    }
  });
}

TEST(ChangePath, NamesWhatHappened) {
  using enum Event;
  TestNode node;
  Recorder recorder;
  node.keyspace.changes().Subscribe(recorder);
  node.run("SET a 1 PX 5\nSETNX a 2\nRENAME a b\nSWAPDB 1 2\nSELECT 3\nFLUSHDB\nSELECT 0");
  node.clock.Advance(Seconds(1));
  node.run("INCR b");
  EXPECT_EQ(recorder.events, (std::vector{kNew, kSet, kExpire, kNew, kRenameFrom, kRenameTo,
                                          kExpired, kNew, kIncrementBy}));
  EXPECT_EQ(recorder.whole, (Lines{"swap 1 2", "flush 3"}));
}

TEST(ChangePathDeathTest, StopsAHandlerThatKeepsAChangeToItself) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  TestNode node;
  Database& database = node.keyspace[0];
  EXPECT_DEATH(database.Open(database.Locate("k")).SetString(StringValue(1), {}), "unannounced");
}

TEST(EffectStream, RebuildsTheSameDataUnderAnotherClock) {
  ForEachSeed(10, [](Random& random) {
    TestNode original;
    TestNode copy;  // Its clock stands still, so only the stream makes its keys expire.
    for (int step = 0; step < 500; ++step) {
      TakeRandomStep(original, random);
      if (random.OneIn(100)) original.run(random.OneIn(2) ? "SWAPDB 0 1" : "FLUSHDB");
      for (std::string effect : original.TakeEffects()) {
        effect[effect.find(':')] = '\n';
        copy.run("SELECT " + effect);
      }
      ASSERT_EQ(ContentsOf(copy.keyspace), ContentsOf(original.keyspace));
    }
  });
}

TEST(EffectStream, HasAbsoluteTimesAndNothingForWhatChangedNothing) {
  TestNode node;
  node.run("SETEX k 1 1\nSETNX k 2\nGET k\nINCRBYFLOAT k 0.5\nEXPIRE k 2\nDEL none");
  node.clock.Advance(Seconds(3));
  node.run("GET k\nSELECT 2\nINCR k\nEXPIRE k -1");
  EXPECT_EQ(node.TakeEffects(),
            (Lines{"0: SET k 1 PXAT 1700000001000", "0: SET k 1.5 KEEPTTL",
                   "0: PEXPIREAT k 1700000002000", "0: DEL k", "2: INCR k", "2: DEL k"}));
}

}  // namespace
}  // namespace shoal::test
