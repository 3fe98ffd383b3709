#include <set>

#include "tests/seeds.h"
#include "tests/unit/random_changes.h"

namespace shoal::test {
namespace {

class Recorder final : public ChangeObserver {
 public:
  void AfterChange(DatabaseIndex database, const Key& key, const Event& event) override {
    announced.emplace(database, key.name);
    events.emplace_back(event.name);
  }
  void BeforeFlush(DatabaseIndex database) override {
    whole.push_back(fmt::format("flush {}", database));
  }
  void AfterSwap(DatabaseIndex first, DatabaseIndex second) override {
    whole.push_back(fmt::format("swap {} {}", first, second));
  }

  std::set<Name> announced;
  Lines events;
  Lines whole;
};

class RecordingBarrier final : public WriteBarrier {
 public:
  explicit RecordingBarrier(Keyspace& keyspace) : keyspace_(keyspace) {
    keyspace.changes().set_barrier(this);
  }
  ~RecordingBarrier() override { keyspace_.changes().set_barrier(nullptr); }

  void BeforeWrite(const Place& place) override {
    DatabaseIndex database = 0;
    while (&keyspace_[database].store() != place.store) ++database;
    seen.emplace(Name(database, place.entry->key()), Describe(*place.entry));
  }
  bool Prepare(const Place& /*place*/) override { return true; }
  bool HasRoom() override { return true; }

  Contents seen;

 private:
  Keyspace& keyspace_;
};

TEST(ChangePath, ShowsEveryEntryBeforeItChangesAndAnnouncesItAfter) {
  ForEachSeed(10, [](Random& random) {
    TestNode node;
    for (int step = 0; step < kSteps; ++step) {
      Recorder recorder;
      RecordingBarrier barrier(node.keyspace);
      const Contents before = ContentsOf(node.keyspace);
      node.keyspace.changes().Subscribe(recorder);
      TakeRandomStep(node, step, random);
      node.keyspace.changes().Unsubscribe(recorder);

      Contents after = ContentsOf(node.keyspace);
      for (const auto& [name, value] : before) {
        if (const auto kept = after.extract(name); kept && kept.mapped() == value) continue;
        ASSERT_EQ(barrier.seen[name], value);
        ASSERT_TRUE(recorder.announced.contains(name));
      }
      for (const auto& [created, value] : after) ASSERT_TRUE(recorder.announced.contains(created));
    }
  });
}

TEST(ChangePath, NamesWhatHappened) {
  TestNode node;
  Recorder recorder;
  node.keyspace.changes().Subscribe(recorder);
  node.run("SET a 1 PX 5\nSETNX a 2\nRENAME a b\nSWAPDB 1 2\nSELECT 3\nFLUSHDB\nSELECT 0");
  node.clock.Advance(Seconds(1));
  node.run("INCR b");
  EXPECT_EQ(recorder.events, (Lines{"new", "set", "expire", "new", "rename_from", "rename_to",
                                    "expired", "new", "incrby"}));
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
    for (int step = 0; step < kSteps; ++step) {
      TakeRandomStep(original, step, random);
      if (random.OneIn(100)) original.run(random.OneIn(2) ? "SWAPDB 0 1" : "FLUSHDB");
      for (std::string effect : original.TakeEffects()) {
        effect[effect.find(':')] = '\n';
        if (effect.ends_with("MULTI") || effect.ends_with("EXEC")) continue;
        ASSERT_EQ(copy.run("SELECT " + effect).find("-ERR"), std::string::npos) << effect;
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
