// Intsets and radix trees against std::set and std::map.

#include <map>
#include <set>

#include "node/containers/intset.h"
#include "node/containers/radix_tree.h"
#include "tests/seeds.h"

namespace shoal::test {
namespace {

TEST(Intset, BehavesAsASetWhileItWidens) {
  ForEachSeed(20, [](Random& random) {
    Intset set;
    std::set<int64_t> model;
    for (int step = 0; step < 600; ++step) {
      const int64_t edge = std::array<int64_t, 3>{INT16_MAX, INT32_MAX, INT64_MAX}.at(
          random.Below(1 + (step / 200)));
      const int64_t near = edge - static_cast<int64_t>(random.Below(20));
      const int64_t value = random.OneIn(2) ? near : -near - 1;
      ASSERT_EQ(set.Contains(value), model.contains(value));
      if (random.OneIn(3)) {
        ASSERT_EQ(set.Erase(value), model.erase(value) > 0);
      } else {
        ASSERT_EQ(set.Insert(value), model.insert(value).second);
      }
      const Intset copy = set;
      ASSERT_EQ(copy.size(), model.size());
      for (size_t index = 0; const int64_t expected : model) ASSERT_EQ(copy.At(index++), expected);
    }
  });
}

// Two of its bytes are not zero, so that keys share stretches of every length.
RadixKey RandomKey(Random& random) {
  const auto part = [&] {
    return RadixKey{PickFrom(std::array<uint8_t, 4>{0, 1, 2, 255}, random)}
           << (8 * random.Below(16));
  };
  const RadixKey first = part();
  return random.OneIn(50) ? ~RadixKey{0} : first | part();
}

TEST(RadixTree, BehavesAsAMap) {
  ForEachSeed(20, [](Random& random) {
    RadixTree<int> tree;
    std::map<RadixKey, int> model;
    const auto found = [](const auto* leaf) { return leaf != nullptr ? leaf->value : -1; };
    const auto at = [&](auto place) { return place != model.end() ? place->second : -1; };
    const auto before = [&](auto place) {
      return place != model.begin() ? std::prev(place)->second : -1;
    };
    for (int step = 0; step < 2000; ++step) {
      const RadixKey key = step > 1200 && !model.empty() && !random.OneIn(4)
                               ? PickFrom(model, random).first
                               : RandomKey(random);
      ASSERT_EQ(found(tree.Find(key)), at(model.find(key)));
      ASSERT_EQ(found(tree.AtOrAfter(key)), at(model.lower_bound(key)));
      ASSERT_EQ(found(tree.After(key)), at(model.upper_bound(key)));
      ASSERT_EQ(found(tree.AtOrBefore(key)), before(model.upper_bound(key)));
      ASSERT_EQ(found(tree.Before(key)), before(model.lower_bound(key)));
      if (model.erase(key) > 0) {
        tree.Erase(key);
      } else {
        tree.Insert(key, model[key] = step);
      }
      ASSERT_EQ(tree.size(), model.size());
      ASSERT_LE(tree.node_count(), 2 * model.size());
    }
  });
}

}  // namespace
}  // namespace shoal::test
