#include <map>
#include <set>

#include "tests/seeds.h"
#include "tests/unit/test_node.h"

namespace shoal::test {
namespace {

void ExpectHolds(const Entry& entry, std::string_view key, std::string_view value,
                 Deadline deadline) {
  EXPECT_TRUE(entry.key() == key);
  EXPECT_TRUE(StringText(entry.string()).view() == value);
  EXPECT_EQ(entry.deadline(), deadline);
}

TEST(Entry, KeepsEveryShapeOfKeyAndValueThroughMovesAndCopies) {
  const Deadline later = WallTime::max();
  for (const size_t key_size : {0, 1, 4094, 4095, 4096, 65536}) {
    for (const std::string& value :
         Lines{"", "-12", "v", std::string(2048, 'v'), std::string(2049, 'v')}) {
      const std::string key(key_size, 'k');
      const Entry::Owned entry = Entry::OfString(key, StringValue::Of(value), std::nullopt);
      entry->set_walk_mark(true);
      ExpectHolds(*entry, key, value, std::nullopt);

      const Entry::Owned moved = entry->MoveTo(key + "2", later);
      const Entry::Owned copy = moved->CopyTo(key);
      ExpectHolds(*moved, key + "2", value, later);
      ExpectHolds(*copy, key, value, later);
      EXPECT_TRUE(moved->walk_mark());
    }
  }
}

TEST(Entry, IsOverwrittenInPlaceOnlyByAValueOfAboutItsSize) {
  for (const size_t size : {32, 100000}) {
    const Entry::Owned entry = Entry::OfString("key", StringValue::Of(std::string(size, 'a')), {});
    EXPECT_FALSE(entry->TryAssign(StringValue::Of(std::string(size * 2, 'b'))));
    EXPECT_FALSE(entry->TryAssign(StringValue::Of(std::string(size / 2, 'b'))));
    EXPECT_TRUE(entry->TryAssign(StringValue::Of(std::string(size - 1, 'c'))));
    ExpectHolds(*entry, "key", std::string(size - 1, 'c'), std::nullopt);
  }
}

class BySlot : public testing::Test {
 protected:
  // Half of the keys share one slot, and the others are spread out.
  BySlot() {
    for (int i = 0; i < 200; ++i) {
      const std::string key = fmt::format("{}{}", i % 2 == 0 ? "{tag}" : "", i);
      node.run(fmt::format("SET {} v PX {}", key, i + 1));
      keys.insert(key);
    }
  }

  TestNode node{true};
  Database& database = node.keyspace[0];
  std::set<std::string> keys;
};

TEST_F(BySlot, AScanCrossesAllSlots) {
  std::set<std::string> seen;
  uint64_t cursor = 0;
  do {
    cursor = database.Scan(cursor, 7, [&](const Entry& entry) { seen.emplace(entry.key()); });
  } while (cursor != 0);
  EXPECT_EQ(seen, keys);
}

TEST_F(BySlot, SamplingIsFairToCrowdedAndLonelyKeys) {
  std::map<std::string_view, int> counts;
  for (int i = 0; i < 200 * 200; ++i) ++counts[database.RandomEntry()->key()];
  EXPECT_EQ(counts.size(), keys.size());
  for (const auto& [key, count] : counts) EXPECT_NEAR(count, 200, 100) << key;
}

TEST_F(BySlot, ExpiryFindsWhatIsDueInAnySlot) {
  for (size_t left = keys.size(); left > 0; left -= 50) {
    node.clock.Advance(Milliseconds(left == keys.size() ? 51 : 50));
    node.keyspace.ExpireActively();
    EXPECT_EQ(database.store().size(), left - 50);
  }
}

TEST_F(BySlot, ASlotIsCountedListedAndEmptiedAlone) {
  const Slot slot = Slot::OfKey("tag");
  EXPECT_EQ(database.store().CountIn(slot), 100);
  EXPECT_EQ(database.EntriesIn(slot, 30).size(), 30);
  node.TakeEffects();
  EXPECT_EQ(database.RemoveFrom(slot, 64), 64);
  EXPECT_EQ(database.RemoveFrom(slot, 64), 36);
  EXPECT_EQ(node.TakeEffects().size(), 100);
  EXPECT_EQ(database.store().size(), 100);
  EXPECT_EQ(database.store().deadlines().size(), 100);
}

TEST_F(BySlot, AHiddenSlotIsNotCountedListedSampledOrExpired) {
  const Slot slot = Slot::OfKey("tag");
  node.keyspace.Hide(SlotSet(SlotRange{slot, slot}));
  EXPECT_EQ(node.keyspace.CountHidden(), 100);
  EXPECT_EQ(database.CountShown().deadlines, 100);
  EXPECT_TRUE(database.EntriesIn(slot, 30).empty());

  size_t listed = 0;
  const auto expect_shown = [&](const Entry& entry) {
    EXPECT_NE(Slot::OfKey(entry.key()), slot);
    ++listed;
  };
  database.ForEach(expect_shown);
  EXPECT_EQ(database.Scan(0, 100'000, expect_shown), 0);
  for (int i = 0; i < 100; ++i) expect_shown(*database.RandomEntry());
  EXPECT_EQ(listed, 300);

  node.clock.Advance(Seconds(1));
  node.keyspace.ExpireActively();
  EXPECT_EQ(database.store().size(), 100);
  EXPECT_EQ(database.RandomEntry(), nullptr);
}

// A millisecond passes at each reading.
class SlowClock final : public Clock {
 public:
  PreciseWallTime Wall() const override { return PreciseWallTime(Seconds(100)); }
  SteadyTime Steady() const override { return now_ += Milliseconds(1); }

 private:
  mutable SteadyTime now_;
};

TEST(ActiveExpiry, StopsWhenItsTimeIsUpAndAsksToGoOnSoon) {
  const KeyspaceSettings settings{.databases = 1, .sweeps_per_second = 10};
  const SlowClock clock;
  Keyspace keyspace(settings, false, clock, 1);
  for (int i = 0; i < 1000; ++i) {
    const std::string name = std::to_string(i);
    KeyEditor editor = keyspace[0].Open(keyspace[0].Locate(name));
    editor.SetString(StringValue(i), WallTime(Seconds(1)));
    editor.Changed({event::kString, "set"});
  }
  EXPECT_EQ(keyspace.ExpireActively(), Keyspace::kDutyStep);
  EXPECT_EQ(keyspace[0].store().size(), 1000 - 64);
}

}  // namespace
}  // namespace shoal::test
