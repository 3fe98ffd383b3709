// Moving blocks must change nothing that can be seen. Here they are moved whether or not it helps.

#include <gmock/gmock.h>

#include "common/base/text.h"
#include "node/keyspace/defragmenter.h"
#include "node/keyspace/weight.h"
#include "tests/seeds.h"
#include "tests/unit/random_changes.h"

namespace shoal::test {
namespace {

// One of each type that is too large for its compact form.
constexpr auto kLargeForms = std::to_array<std::string_view>(
    {"RPUSH list element-{}", "SADD set member-{}", "ZADD zset 1 member-{}",
     "XADD stream * field {}", "HSET hash field-{0} value\r\nHPEXPIRE hash {0}0 FIELDS 1 field-{0}",
     "APPEND string {}"});

void AddMany(TestClient& run, std::string_view form, int count) {
  for (int number = 1; number <= count; ++number) run(fmt::format(fmt::runtime(form), number));
}

TEST(Defragmentation, ChangesNothingWhateverHappensBetweenItsSteps) {
  ForEachSeed(3, [](Random& random) {
    TestNode moved;
    TestNode still;
    for (TestNode* node : {&moved, &still}) {
      node->run("CONFIG SET list-compress-depth 1 list-max-listpack-size 8");
      for (const std::string_view form : kLargeForms) AddMany(node->run, form, 1500);
      AddMany(node->run, "SET key-{0} value PX {0}0", 500);
    }
    Defragmenter defragmenter(moved.keyspace, moved.clock);
    const auto some = [&](const void* /*block*/, size_t /*size*/) { return !random.OneIn(4); };

    int passes = 0;
    for (int step = 0; step < kSteps; ++step) {
      for (int i = 0; i < 5; ++i) passes += defragmenter.Advance(some) ? 0 : 1;
      const std::string change = fmt::format(
          "LPOP list\r\nZREM zset member-{0}\r\nSREM set member-{0}\r\nXDEL stream "
          "1700000000000-{0}",
          step);
      for (TestNode* node : {&moved, &still}) {
        node->clock.Advance(Milliseconds(5));
        node->run(change);
        node->engine.ExpireKeys();
      }
    }
    EXPECT_GT(passes, 1);
    EXPECT_EQ(ContentsOf(moved.keyspace), ContentsOf(still.keyspace));
  });
}

TEST(Defragmentation, AListGoesOnWithItsWalkThoughTheNextNodeIsGone) {
  Quicklist list(Listpack(), {.node_size = 1});
  for (size_t i = 0; i < 100; ++i) list.Insert(i, "element");
  uint64_t index = 0;
  size_t steps = 1;
  for (; list.WalkBlocks(index, [](const void* /*block*/, size_t /*size*/) { return true; });
       ++steps)
    list.Erase(index, 1);
  EXPECT_GT(steps, 5U);
  EXPECT_EQ(list.node_count(), 101 - steps);
}

TEST(Defragmentation, KeepsWhatEveryCommandLeaves) {
  ForEachSeed(2, [](Random& random) {
    TestNode node;
    Defragmenter defragmenter(node.keyspace, node.clock);
    for (int step = 0; step < kSteps; ++step) {
      TakeRandomStep(node, step, random);
      if (step % 10 != 0) continue;
      const Contents before = ContentsOf(node.keyspace);
      while (defragmenter.Advance([](const void* /*block*/, size_t /*size*/) { return true; }))
        continue;
      ASSERT_EQ(ContentsOf(node.keyspace), before);
    }
  });
}

// So the walk reaches each block, and each once.
TEST(Defragmentation, TheBlocksOfAValueAddUpToWhatFreeingItGivesBack) {
  TestNode node(true);
  Database& database = node.keyspace[0];
  node.keyspace.effects().Unsubscribe(node);
  for (const std::string_view form : kLargeForms) {
    for (const int count : {100, 20'000}) {
      AddMany(node.run, form, count);
      const std::string name(Split(form, ' ')[1]);
      KeyEditor editor = database.Open(database.Locate(name));
      Entry::Owned entry = editor.Take();
      editor.Changed(event::kDelete);
      const auto measured = static_cast<double>(MeasureEntry(*entry, 0));
      EXPECT_NEAR(static_cast<double>(MeasureEntry(*entry, 5)), measured, measured / 2)
          << form << count;
      const int64_t before = TrafficOfThisThread().balance;
      entry.reset();
      EXPECT_NEAR(static_cast<double>(before - TrafficOfThisThread().balance), measured,
                  32 + (measured / 200))
          << form << count;
    }
  }
}

}  // namespace
}  // namespace shoal::test
