// Listpacks, quicklists and lists against std::vector.

#include <algorithm>

#include "node/values/list.h"
#include "tests/seeds.h"

namespace shoal::test {
namespace {

using Model = std::vector<std::string>;

// On both sides of each width that an integer or a length can have.
std::string RandomElement(Random& random) {
  if (random.OneIn(3))
    return std::string(PickFrom(std::array{0, 1, 63, 64, 125, 126, 4095, 4096, 16378}, random),
                       'x');
  if (random.OneIn(4))
    return PickFrom(Model{"-0", "01", "+1", "9223372036854775808", "a", "b"}, random);
  const uint64_t edge = uint64_t{1} << PickFrom(std::array{0, 7, 12, 15, 23, 31, 63}, random);
  return std::to_string(
      static_cast<int64_t>((random.OneIn(2) ? edge : 0 - edge) - random.Below(2)));
}

template <typename Sequence>
Model Visited(const Sequence& sequence, size_t index, size_t count, Direction direction) {
  Model seen;
  sequence.Visit(index, count, direction, [&](std::string_view text) {
    seen.emplace_back(text);
    return true;
  });
  if (direction == Direction::kBackward) std::ranges::reverse(seen);
  return seen;
}

template <typename Sequence>
void ExpectSame(const Sequence& sequence, const Model& model, Random& random) {
  ASSERT_EQ(sequence.size(), model.size());
  if (model.empty()) return;
  const size_t first = random.Below(model.size());
  const size_t count = 1 + random.Below(model.size() - first);
  const Model part(&model[first], &model[first] + count);
  ASSERT_EQ(Visited(sequence, first, count, Direction::kForward), part);
  ASSERT_EQ(Visited(sequence, first + count - 1, count, Direction::kBackward), part);
}

size_t EraseEqual(Model& model, const std::string& text, size_t limit, Direction direction) {
  if (direction == Direction::kBackward) std::ranges::reverse(model);
  size_t seen = 0;
  const size_t erased = std::erase_if(
      model, [&](const std::string& other) { return other == text && seen++ < limit; });
  if (direction == Direction::kBackward) std::ranges::reverse(model);
  return erased;
}

Model::iterator At(Model& model, size_t index) {
  return model.begin() + static_cast<ptrdiff_t>(index);
}

TEST(Listpack, BehavesAsAVector) {
  ForEachSeed(10, [](Random& random) {
    Listpack pack;
    Model model;
    for (int step = 0; step < 400 && !testing::Test::HasFailure(); ++step) {
      const std::string text = RandomElement(random);
      const size_t index = random.Below(model.size() + 1);
      const size_t found = std::ranges::find(model, text) - model.begin();
      ASSERT_EQ(pack.Find(text), pack.Seek(found));
      if (index == model.size() || random.OneIn(2)) {
        pack.Insert(pack.Seek(index), text);
        model.insert(At(model, index), text);
      } else if (random.OneIn(3)) {
        pack.Replace(pack.Seek(index), text);
        model[index] = text;
      } else if (random.OneIn(2)) {
        pack.Erase(pack.Seek(index));
        model.erase(At(model, index));
      } else {
        const Listpack tail = pack.SplitOff(index);
        ASSERT_EQ(pack.size(), index);
        pack.Append(tail);
      }
      ExpectSame(Listpack(pack.bytes()), model, random);
    }
  });
}

TEST(Listpack, HasTheBytesOfRedissFiles) {
  Listpack pack;
  for (const std::string_view text : {"5", "ab", "-1", "4096"}) pack.Append(text);
  EXPECT_EQ(pack.bytes(), std::string_view("\x14\0\0\0\4\0"
                                           "\5\1"
                                           "\x82"
                                           "ab\3"
                                           "\xdf\xff\2"
                                           "\xf1\0\x10\3"
                                           "\xff",
                                           20));
}

TEST(Listpack, CountsPastWhatItsHeaderHolds) {
  Listpack pack;
  for (int i = 0; i < 66000; ++i) pack.Append("1");
  EXPECT_EQ(pack.size(), 66000);
  pack.Erase(Listpack::begin(), 1000);
  EXPECT_EQ(pack.size(), 65000);
}

void ChangeAtRandom(List& list, Model& model, ListLimits limits, bool grows, Random& random) {
  const std::string text = RandomElement(random);
  const size_t index =
      PickFrom(std::array<size_t, 3>{0, model.size(), random.Below(model.size() + 1)}, random);
  if (model.empty() || random.Below(10) < (grows ? 8U : 3U)) {
    list.Insert(index, text, limits);
    model.insert(At(model, index), text);
  } else if (index < model.size() && random.OneIn(3)) {
    list.Replace(index, text, limits);
    model[index] = text;
  } else if (random.OneIn(2)) {
    const size_t count = random.Below(std::min<size_t>(model.size() - index, 8) + 1);
    list.Erase(index, count, limits);
    model.erase(At(model, index), At(model, index + count));
  } else {
    const Direction direction = random.OneIn(2) ? Direction::kForward : Direction::kBackward;
    const size_t limit = 1 + random.Below(4);
    ASSERT_EQ(list.EraseEqual(text, limit, direction, limits),
              EraseEqual(model, text, limit, direction));
  }
}

TEST(List, BehavesAsAVectorInEitherEncodingAndCompressed) {
  ForEachSeed(20, [](Random& random) {
    const ListLimits limits{PickFrom(std::array{1, 3, 16, -1, -2}, random), random.Below(3)};
    List list;
    Model model;
    for (int step = 0; step < 600 && !testing::Test::HasFailure(); ++step) {
      ChangeAtRandom(list, model, limits, step < 300, random);
      ExpectSame(list, model, random);
    }
    ExpectSame(list.Clone(), model, random);
  });
}

TEST(Quicklist, CompressesAllButTheNodesAtItsEnds) {
  Quicklist list({}, {.node_size = 4, .plain_depth = 2});
  for (size_t i = 0; i < 40; ++i) list.Insert(i % 8 < 4 ? 0 : i, std::string(100, 'x'));
  EXPECT_EQ(list.node_count(), 10);
  EXPECT_EQ(list.compressed_count(), 6);
  list.Erase(0, 12);
  EXPECT_EQ(list.compressed_count(), 3);
}

}  // namespace
}  // namespace shoal::test
