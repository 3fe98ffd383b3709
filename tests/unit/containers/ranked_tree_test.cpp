#include "node/containers/ranked_tree.h"

#include <memory>
#include <set>
#include <vector>

#include "tests/seeds.h"

namespace shoal::test {
namespace {

void ExpectSame(const RankedTree<uint64_t>& tree, const std::set<uint64_t>& model) {
  ASSERT_EQ(tree.size(), model.size());
  size_t rank = 0;
  for (const uint64_t item : model) ASSERT_EQ(tree.At(rank++), item);
}

TEST(RankedTree, BehavesAsAnOrderedSet) {
  ForEachSeed(8, [](Random& random) {
    RankedTree<uint64_t> tree;
    std::set<uint64_t> model;
    const uint64_t universe = PickFrom(std::array<uint64_t, 3>{40, 1500, 12000}, random);
    for (const uint64_t percent_inserts : {95, 50, 5, 70, 0}) {
      for (uint64_t step = 0; step < universe * 2; ++step) {
        const uint64_t item = random.Below(universe);
        if (random.Below(100) < percent_inserts) {
          if (model.insert(item).second) tree.Insert(item);
        } else if (model.erase(item) > 0) {
          tree.Erase(item);
        }
        if (!model.empty()) ASSERT_EQ(tree.front(), *model.begin());
      }
      ExpectSame(tree, model);
    }
  });
}

TEST(RankedTree, TakesItemsInOrderFromEitherEnd) {
  constexpr uint64_t kCount = 40000;
  RankedTree<uint64_t> tree;
  std::set<uint64_t> model;
  for (uint64_t i = 0; i < kCount; ++i) {
    for (const uint64_t item : {kCount + i, kCount - 1 - i}) {
      tree.Insert(item);
      model.insert(item);
    }
  }
  ExpectSame(tree, model);
  for (const uint64_t item : model) {
    ASSERT_EQ(tree.front(), item);
    tree.Erase(item);
  }
  EXPECT_TRUE(tree.empty());
}

struct Tracked {
  int value = 0;
  bool in_tree = true;
};

struct Pointer {
  const Tracked* target;

  bool operator<(const Pointer& other) const {
    EXPECT_TRUE(target->in_tree && other.target->in_tree);
    return target->value < other.target->value;
  }
};

TEST(RankedTree, NeverComparesAnItemThatWasErased) {
  std::vector<Tracked> items(3000);
  RankedTree<Pointer> tree;
  for (Tracked& item : items) {
    item.value = static_cast<int>(tree.size());
    tree.Insert({&item});
  }
  Random random(1);
  while (!tree.empty()) {
    const Pointer erased = tree.At(random.Below(tree.size()));
    tree.Erase(erased);
    items[erased.target->value].in_tree = false;
  }
}

}  // namespace
}  // namespace shoal::test
