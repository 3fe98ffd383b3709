#include "node/containers/hash_table.h"

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "tests/seeds.h"

namespace shoal::test {
namespace {

struct Item {
  using Owned = std::unique_ptr<Item>;

  std::string name;
  uint64_t value;

  std::string_view key() const { return name; }
};

class Table : public HashTable<Item> {
 public:
  Item* Get(const std::string& key) const { return Find(key, HashOf(key)); }
  void Put(const std::string& key, uint64_t value = 0) {
    auto item = std::make_unique<Item>(key, value);
    if (const Item* old = Get(key)) {
      Replace(HashOf(key), *old, std::move(item));
    } else {
      Insert(HashOf(key), std::move(item));
    }
  }
  void Remove(const std::string& key) {
    if (Item* item = Get(key)) Extract(HashOf(key), *item);
  }
};

TEST(Bucket, BothWaysOfMatchingTagsAgreeWithALoop) {
  ForEachSeed(3, [](Random& random) {
    for (int i = 0; i < 20000; ++i) {
      // Neighbours of the tag are what a carry between bytes would confuse with it.
      const auto tag = static_cast<uint8_t>(random.Next());
      std::array<uint8_t, 8> bytes{};
      unsigned expected = 0;
      for (size_t j = 0; j < bytes.size(); ++j) {
        bytes[j] = tag ^ PickFrom(std::array<uint8_t, 6>{0, 0, 1, 0x7f, 0x80, 0xff}, random);
        if (bytes[j] == tag) expected |= 1U << j;
      }
      ASSERT_EQ(MatchBytes(bytes.data(), tag), expected);
      ASSERT_EQ(MatchBytesPortably(bytes.data(), tag), expected);
    }
  });
}

TEST(HashTable, BehavesAsAMapWhileItGrowsAndShrinks) {
  ForEachSeed(8, [](Random& random) {
    Table table;
    std::map<std::string, uint64_t> model;
    const uint64_t universe = PickFrom(std::array<uint64_t, 4>{12, 300, 3000, 9000}, random);
    for (const uint64_t percent_puts : {90, 50, 2, 80, 0}) {
      for (uint64_t step = 0; step < universe * 3; ++step) {
        const std::string key = std::to_string(random.Below(universe));
        const Item* found = table.Get(key);
        ASSERT_EQ(found != nullptr, model.contains(key));
        if (found != nullptr) ASSERT_EQ(found->value, model[key]);

        if (random.Below(100) < percent_puts) {
          table.Put(key, model[key] = random.Next());
        } else {
          table.Remove(key);
          model.erase(key);
        }
        ASSERT_EQ(table.size(), model.size());
      }
      std::map<std::string, uint64_t> listed;
      table.ForEach(
          [&](const Item& item) { EXPECT_TRUE(listed.emplace(item.name, item.value).second); });
      ASSERT_EQ(listed, model);
    }
  });
}

TEST(HashTable, ChangesByOneBucketAtATimeAndEndsWithNone) {
  constexpr int kCount = 20000;
  Table table;
  for (int i = 0; i < kCount; ++i) {
    const size_t before = table.bucket_count();
    table.Put(std::to_string(i));
    ASSERT_LE(table.bucket_count() - before, 1);
  }
  EXPECT_EQ(table.bucket_count(), kCount / 5);
  for (int i = 0; i < kCount; ++i) {
    const size_t before = table.bucket_count();
    table.Remove(std::to_string(i));
    ASSERT_LE(before - table.bucket_count(), 1);
    ASSERT_LE(table.bucket_count(), (table.size() + 1) / 2);
  }
}

TEST(HashTable, ScanVisitsAllThatStaysWhileTheTableGrowsOrShrinks) {
  ForEachSeed(30, [](Random& random) {
    Table table;
    std::set<std::string> unseen;
    for (uint64_t i = random.Below(300); i > 0; --i) {
      table.Put(*unseen.insert("stays" + std::to_string(i)).first);
    }

    uint64_t passing = 0;
    uint64_t wanted = 0;
    uint64_t cursor = 0;
    do {
      if (random.OneIn(20)) wanted = random.OneIn(2) ? 0 : random.Below(4000);
      for (int i = 0; i < 200 && passing < wanted; ++i) table.Put(std::to_string(passing++));
      for (int i = 0; i < 200 && passing > wanted; ++i) table.Remove(std::to_string(--passing));
      cursor = table.Scan(cursor, [&](const Item& item) { unseen.erase(item.name); });
    } while (cursor != 0);
    EXPECT_EQ(unseen.size(), 0);
  });
}

TEST(HashTable, ScanRepeatsNothingWhileTheTableOnlyGrows) {
  Table table;
  int added = 0;
  std::set<std::string> seen;
  uint64_t cursor = 0;
  while (added < 500) table.Put(std::to_string(added++));
  do {
    for (int i = 0; i < 4; ++i) table.Put(std::to_string(added++));
    cursor =
        table.Scan(cursor, [&](const Item& item) { EXPECT_TRUE(seen.insert(item.name).second); });
  } while (cursor != 0);
  EXPECT_GE(seen.size(), 500);
}

TEST(HashTable, SamplesEveryItemEquallyOften) {
  // Halfway through a round of splits, some buckets are twice as full as others.
  constexpr int kItems = 5 * 48;
  constexpr int kEach = 1000;
  Table table;
  for (int i = 0; i < kItems; ++i) table.Put(std::to_string(i));
  Random random(1);
  for (int i = 0; i < kItems * kEach; ++i) ++table.Sample(random).value;
  // Eight standard deviations.
  table.ForEach([](const Item& item) { EXPECT_NEAR(static_cast<double>(item.value), kEach, 250); });
}

TEST(PointerTable, KeepsItemsApartWhoseHashesAreEqual) {
  constexpr uint64_t kHash = 0x1234567890abcdef;
  std::vector<int> items(100);
  PointerTable table;
  const auto holds = [&](int& item) {
    return table.Find(kHash, [&](void* other) { return other == &item; }) != nullptr;
  };
  for (int& item : items) table.Insert(kHash, &item, [](const void*) { return kHash; });
  for (size_t erased = 0; erased < items.size(); ++erased) {
    for (size_t i = 0; i < items.size(); ++i) ASSERT_EQ(holds(items[i]), i >= erased);
    table.Erase(kHash, &items[erased]);
  }
  EXPECT_EQ(table.size(), 0);
}

}  // namespace
}  // namespace shoal::test
