#include <gmock/gmock.h>

#include "node/keyspace/evictor.h"
#include "node/keyspace/snapshot_walk.h"
#include "node/persistence/command_image.h"
#include "node/persistence/rdb_image.h"
#include "tests/seeds.h"
#include "tests/unit/persistence/stored_data.h"
#include "tests/unit/random_changes.h"

namespace shoal::test {
namespace {

using Progress = SnapshotWalk::Progress;

constexpr size_t kKilobyte = 1024;

std::unique_ptr<ImageFormat> MakeFormat(bool as_rdb) {
  if (as_rdb) return std::make_unique<RdbImage>(RdbImage::Options{.compresses = true});
  return std::make_unique<CommandImage>(true);
}

// A walk whose sink takes bytes only when the test says so.
class Snapshot {
 public:
  explicit Snapshot(TestNode& node, bool as_rdb = true, Spool::Limits limits = {},
                    const SlotSet& slots = SlotSet::All())
      : spool(testing::TempDir(), limits),
        node_(node),
        as_rdb_(as_rdb),
        format_(MakeFormat(as_rdb)) {
    walk_ = std::make_unique<SnapshotWalk>(node.keyspace, slots, *format_, spool);
  }

  bool is_finished() const { return !walk_; }

  Progress Advance(size_t steps) {
    const Progress progress = walk_->Advance([&] { return --steps > 0; });
    if (progress == Progress::kFinished || walk_->TakeNews())
      node_.engine.availability().WakeDelayed();
    if (progress == Progress::kFinished) walk_.reset();
    return progress;
  }
  void TakeChunk() { bytes_ += *spool.Take(); }

  void Finish() {
    while (!is_finished()) {
      if (Advance(SIZE_MAX) == Progress::kAheadOfSink) TakeChunk();
    }
  }

  Contents FinishAndLoad() {
    Finish();
    for (size_t before = SIZE_MAX; std::exchange(before, bytes_.size()) != bytes_.size();)
      TakeChunk();
    StoredData stored({bytes_ + std::string(as_rdb_ ? 8 : 0, '\0')}, node_.keyspace.cluster_mode());
    const auto cut = stored.Load();
    EXPECT_TRUE(cut && !*cut) << (cut ? cut->value_or(AofCut()).cause : cut.error().message);
    return ContentsOf(stored.node.keyspace);
  }

  Spool spool;

 private:
  TestNode& node_;
  bool as_rdb_;
  std::unique_ptr<ImageFormat> format_;
  std::unique_ptr<SnapshotWalk> walk_;
  std::string bytes_;
};

std::string Noise(size_t size, Random& random) {
  std::string bytes;
  while (bytes.size() < size) bytes += fmt::format("{:016x}", random.Next());
  return bytes;
}

void Repeat(TestClient& run, std::string_view form, size_t count, Random& random,
            size_t value_size = 200) {
  for (size_t i = 0; i < count; ++i)
    run(fmt::format(fmt::runtime(form), i, Noise(value_size, random)));
}

// One of each type. They also get a key's and a field's deadline, and a group.
constexpr auto kHugeNames =
    std::to_array<std::string_view>({"string", "list", "set", "hash", "zset", "stream"});

void AddHugeValues(TestClient& run, Random& random) {
  for (const std::string_view form :
       {"APPEND string {1}", "RPUSH list {1}", "SADD set {1}", "HSET hash {0} {1}",
        "ZADD zset {0} {1}", "XADD stream * {0} {1}"})
    Repeat(run, form, 200, random, 1000);
  run("XGROUP CREATE stream g 0\nXREADGROUP GROUP g c COUNT 50 STREAMS stream >\nXTRIM stream "
      "MAXLEN 190");
  run(fmt::format("PEXPIRE set {}\nHPEXPIRE hash {} FIELDS 2 1 2", 1 + random.Below(300),
                  1 + random.Below(300)));
}

std::string RandomUpheaval(Random& random) {
  const std::string_view huge = PickFrom(kHugeNames, random);
  const std::string small = fmt::format("small{}", random.Below(400));
  if (random.OneIn(60)) return PickFrom(Lines{"FLUSHDB", "FLUSHDB ASYNC", "FLUSHALL"}, random);
  if (random.OneIn(4)) {
    return PickFrom(Lines{"SWAPDB 0 1", "SWAPDB 1 2", "APPEND string x", "LPOP list", "SPOP set",
                          "HDEL hash 7", "HGET hash 1", "ZPOPMIN zset", "XADD stream * a b",
                          "SCARD set", fmt::format("RENAME {} {}", huge, small),
                          fmt::format("MOVE {} 1", huge), fmt::format("DEL {}", huge),
                          fmt::format("MULTI\nSELECT 1\nDEL {}\nSELECT 0\nEXEC", huge),
                          fmt::format("MULTI\nSET {} 1\nPEXPIRE {} 9\nEXEC", small, huge)},
                    random);
  }
  // Enough keys at a time for the table to grow, or to shrink.
  const bool grows = random.OneIn(2);
  const std::string_view family = random.OneIn(2) ? "small" : "new";
  std::string command = grows ? "MSET" : "DEL";
  const size_t first = random.Below(400);
  for (size_t i = first; i < first + 30; ++i) command += fmt::format(" {}{} {}", family, i, i);
  return command;
}

// Returns how often a client was found waiting.
int WalkAmidChanges(Snapshot& snapshot, TestClient& other, FunctionRef<void()> change,
                    Random& random) {
  const int abandoned_at = random.OneIn(4) ? static_cast<int>(random.Below(100)) : -1;
  const size_t pace = 1 + random.Below(20);
  int delays = 0;
  for (int turn = 0; !snapshot.is_finished(); ++turn) {
    if (turn == abandoned_at) snapshot.spool.Abandon();
    change();
    other(random.OneIn(3) ? RandomUpheaval(random) : "");
    if (other.client.state == Client::State::kDelayed) ++delays;
    if (snapshot.Advance(pace) == Progress::kAheadOfSink && random.OneIn(10)) snapshot.TakeChunk();
  }
  return delays;
}

TEST(Snapshot, IsTheStateAtItsStartWhateverHappensMeanwhile) {
  int delays = 0;
  int evictions = 0;
  ForEachSeed(12, [&](Random& random) {
    TestNode node;
    TestClient other(node.engine);
    int step = static_cast<int>(random.Below(kSteps));
    Evictor evictor(node.keyspace);
    node.settings.keyspace.memory.policy =
        static_cast<EvictionPolicy>(random.Below(static_cast<int>(EvictionPolicy::kNone)));
    node.settings.keyspace.memory.lazy.on_eviction = random.OneIn(2);
    const auto change = [&] {
      TakeRandomStep(node, step++ % kSteps, random);
      const bool is_walking = node.keyspace.changes().barrier() != nullptr;
      if (is_walking && evictor.EvictOne() == Evictor::Outcome::kEvicted) ++evictions;
    };

    // Each walk leaves the marks that the next one starts from.
    for (int round = 0; round < 3; ++round) {
      other(fmt::format("SELECT {}", random.Below(2)));
      Repeat(other, "SET small{} {}", 400, random);
      AddHugeValues(other, random);
      for (int i = 0; i < 120; ++i) change();
      const Contents at_start = ContentsOf(node.keyspace);

      Snapshot snapshot(node, random.OneIn(2),
                        {.lead = 128 * kKilobyte,
                         .memory = 512 * kKilobyte,
                         .file = random.Below(2) * 1024 * kKilobyte});
      delays += WalkAmidChanges(snapshot, other, change, random);
      if (!snapshot.spool.is_abandoned()) ASSERT_EQ(snapshot.FinishAndLoad(), at_start);
      node.TakeEffects();
    }
  });
  EXPECT_GT(delays, 0);
  EXPECT_GT(evictions, 0);
}

TEST(Snapshot, HoldsWhatEveryCommandLeavesInBothFormats) {
  ForEachSeed(5, [](Random& random) {
    TestNode node;
    for (int step = 0; step < kSteps; ++step) {
      TakeRandomStep(node, step, random);
      if (step % 20 != 19) continue;
      for (const bool as_rdb : {true, false})
        ASSERT_EQ(Snapshot(node, as_rdb).FinishAndLoad(), ContentsOf(node.keyspace));
    }
  });
}

class HugeValues : public CommandTest {
 protected:
  HugeValues() {
    AddHugeValues(run, random);
    run("PERSIST set\nHPERSIST hash FIELDS 2 1 2\nSET small 1");
  }

  Random random{1};
  TestClient other{node.engine};
};

TEST_F(HugeValues, KeepOnlyTheirOwnWritersWaiting) {
  Snapshot snapshot(node);
  EXPECT_EQ(run("RPUSH list last"), "");
  EXPECT_EQ(other("LLEN list\nINCR small\nSUNIONSTORE copy set"), "200 2 200");

  // The list is next in turn, and its writer does not wait for the whole walk.
  while (run.client.state == Client::State::kDelayed)
    ASSERT_EQ(snapshot.Advance(1), Progress::kOutOfTime);
  EXPECT_EQ(run(""), "201");
  EXPECT_EQ(other("SELECT 1\nMULTI\nSELECT 0\nDEL zset\nEXEC"), "OK OK QUEUED QUEUED");
  snapshot.Finish();
  EXPECT_EQ(other(""), "[OK, 1]");
}

TEST_F(HugeValues, ArePassedOverByExpiryUntilTheyAreSaved) {
  run("PEXPIRE zset 1");
  const Contents at_start = ContentsOf(node.keyspace);
  Snapshot snapshot(node);
  node.clock.Advance(Seconds(1));
  node.engine.ExpireKeys();
  EXPECT_EQ(run("ZCARD zset\nDBSIZE"), "0 7");

  EXPECT_EQ(snapshot.FinishAndLoad(), at_start);
  node.engine.ExpireKeys();
  EXPECT_EQ(run("DBSIZE"), "6");
}

TEST_F(HugeValues, AreFinishedOnTheSpotForWhatIsAlreadyRunning) {
  const Contents at_start = ContentsOf(node.keyspace);
  Snapshot snapshot(node);
  snapshot.Advance(3);
  // Which values the keys will have shows only when the transaction runs.
  EXPECT_THAT(run("SELECT 1\nMULTI\nSWAPDB 0 1\nDEL string list set hash zset stream\nEXEC"),
              testing::EndsWith("[OK, 6]"));
  EXPECT_EQ(snapshot.FinishAndLoad(), at_start);
}

TEST(Snapshot, MakesWritersWaitWhenNothingTakesItsBytes) {
  TestNode node;
  Random random(1);
  Repeat(node.run, "SET key{} {}", 2000, random, 1000);
  const Contents at_start = ContentsOf(node.keyspace);
  Snapshot snapshot(node, true, {.lead = 128 * kKilobyte, .memory = 512 * kKilobyte, .file = 0});

  int written = 0;
  while (node.run(fmt::format("SET key{} new", written)) == "OK") ++written;
  EXPECT_THAT(written, testing::AllOf(testing::Gt(400), testing::Lt(700)));
  EXPECT_EQ(TestClient(node.engine)("STRLEN key1999"), "1008");

  snapshot.TakeChunk();
  snapshot.Advance(1);
  EXPECT_EQ(node.run(""), "OK");
  EXPECT_EQ(snapshot.FinishAndLoad(), at_start);
}

TEST(Snapshot, CanBeOfSomeSlots) {
  TestNode node(true);
  node.run("MSET {a}1 1 {a}2 2\nSET {b}1 3");
  const Contents all = ContentsOf(node.keyspace);
  Contents of_a = all;
  of_a.erase({0, "{b}1"});
  SlotSet slots;
  slots.Add(Slot::OfKey("a"));

  Snapshot snapshot(node, true, {}, slots);
  node.run("DEL {a}1\nDEL {b}1\nSET {b}1 3\nSET {a}1 1");
  EXPECT_EQ(snapshot.FinishAndLoad(), of_a);
  EXPECT_EQ(Snapshot(node).FinishAndLoad(), all);
}

TEST(Spool, KeepsTheOrderOfWhatItMovesToItsFile) {
  ForEachSeed(10, [](Random& random) {
    Spool spool(testing::TempDir(), {.lead = 1000, .memory = 4000, .file = random.Below(100'000)});
    std::string expected;
    std::string deferred;
    std::string taken;
    for (int i = 0; i < 500; ++i) {
      const std::string bytes = Noise(1 + random.Below(500), random);
      if (random.OneIn(3)) {
        spool.Defer(bytes);
        deferred += bytes;
      } else {
        spool.Append(bytes);
        expected += bytes;
      }
      if (random.OneIn(20) || i == 499) {
        spool.ReleaseDeferred();
        expected += std::exchange(deferred, "");
      }
      while (taken.size() < expected.size() && random.OneIn(2)) taken += *spool.Take();
    }
    spool.Close();
    while (taken.size() < expected.size()) taken += *spool.Take();
    EXPECT_EQ(taken, expected);
    EXPECT_EQ(*spool.Take(), "");
    EXPECT_TRUE(spool.HasRoom());
  });
}

}  // namespace
}  // namespace shoal::test
