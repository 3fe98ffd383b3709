// Each type of collection against the standard library's, on both sides of its thresholds.

#include "node/keyspace/collections.h"

#include <cmath>
#include <map>
#include <set>

#include "node/values/geo.h"
#include "tests/seeds.h"

namespace shoal::test {
namespace {

PackLimits RandomLimits(Random& random) {
  return {PickFrom(std::array<size_t, 3>{0, 20, 1000}, random),
          PickFrom(std::array<size_t, 2>{64, 1000}, random)};
}

// The long ones come late, and straddle the sizes that a record's header holds.
std::string RandomText(Random& random, int step) {
  if (step > 300 && random.OneIn(20))
    return std::string(PickFrom(std::array{0, 62, 63, 65, 254, 255, 300}, random), 'x');
  return (step > 100 && random.OneIn(2) ? "m" : "") + std::to_string(random.Below(100));
}

TEST(Set, BehavesAsASet) {
  ForEachSeed(20, [](Random& random) {
    const EncodingLimits limits{.set = RandomLimits(random), .intset_entries = random.Below(100)};
    Set set;
    std::set<std::string> model;
    for (int step = 0; step < 600; ++step) {
      const std::string member = RandomText(random, step);
      ASSERT_EQ(set.Contains(member), model.contains(member));
      if (random.OneIn(3)) {
        ASSERT_EQ(set.Erase(member), model.erase(member) > 0);
      } else {
        ASSERT_EQ(set.Insert(member, limits), model.insert(member).second);
      }
      ASSERT_EQ(set.size(), model.size());
    }
    std::set<std::string> seen;
    set.Clone().ForEach([&](std::string_view member) { seen.emplace(member); });
    ASSERT_EQ(seen, model);
  });
}

using Fields = std::map<std::string, std::pair<std::string, Deadline>>;

void ExpectSame(const Hash& hash, const Fields& model, WallTime now) {
  Fields seen;
  hash.ForEach([&](const Hash::Field& field) {
    seen[std::string(field.name.text())] = {std::string(field.value.text()), field.deadline};
  });
  ASSERT_EQ(seen, model);
  ASSERT_EQ(hash.size(), model.size());

  WallTime earliest = WallTime::max();
  std::vector<std::string> expired;
  for (const auto& [name, field] : model) {
    earliest = std::min(earliest, field.second.value_or(earliest));
    if (field.second.value_or(now) < now) expired.push_back(name);
  }
  ASSERT_EQ(hash.EarliestDeadline().value_or(WallTime::max()), earliest);
  ASSERT_EQ(hash.CountExpired(now), expired.size());
  ASSERT_TRUE(std::ranges::is_permutation(hash.Expired(now, SIZE_MAX), expired));
}

TEST(Hash, BehavesAsAMapWithDeadlines) {
  ForEachSeed(12, [](Random& random) {
    const PackLimits limits = RandomLimits(random);
    Hash hash;
    Fields model;
    for (int step = 0; step < 500 && !testing::Test::HasFailure(); ++step) {
      const std::string name = RandomText(random, step);
      const WallTime time(Milliseconds(1 + random.Below(50)));
      const Deadline deadline = step > 50 && random.OneIn(2) ? Deadline(time) : std::nullopt;
      ASSERT_EQ(hash.Find(name).has_value(), model.contains(name));
      if (random.OneIn(4)) {
        ASSERT_EQ(hash.Erase(name), model.erase(name) > 0);
      } else if (model.contains(name) && random.OneIn(2)) {
        hash.SetDeadline(name, model[name].second = deadline);
      } else {
        const std::string value = RandomText(random, step);
        ASSERT_EQ(hash.Put(name, value, deadline, limits),
                  model.insert_or_assign(name, std::pair(value, deadline)).second);
      }
      if (step % 5 == 0) ExpectSame(hash, model, time);
    }
    ExpectSame(hash.Clone(), model, WallTime::max());
  });
}

using Ranking = std::vector<std::pair<double, std::string>>;

void ExpectSame(const SortedSet& set, const Ranking& model, Random& random) {
  ASSERT_EQ(set.size(), model.size());
  if (model.empty()) return;
  const size_t rank = random.Below(model.size());
  const auto& [score, member] = model[rank];
  ASSERT_EQ(set.ScoreOf(member), score);
  ASSERT_EQ(set.RankOf(member, score), rank);
  ASSERT_EQ(
      set.CountBelow(score, false),
      std::ranges::lower_bound(model, score, {}, &Ranking::value_type::first) - model.begin());
  ASSERT_EQ(
      set.CountBelow(score, true),
      std::ranges::upper_bound(model, score, {}, &Ranking::value_type::first) - model.begin());

  Ranking seen;
  const auto add = [&](std::string_view its_member, double its_score) {
    seen.emplace_back(its_score, its_member);
  };
  set.Visit(rank, rank + 1, Direction::kBackward, add);
  std::ranges::reverse(seen);
  set.Visit(rank + 1, model.size() - rank - 1, Direction::kForward, add);
  ASSERT_EQ(seen, model);
}

TEST(SortedSet, BehavesAsASortedVector) {
  ForEachSeed(12, [](Random& random) {
    const PackLimits limits = RandomLimits(random);
    SortedSet set;
    Ranking model;
    for (int step = 0; step < 600 && !testing::Test::HasFailure(); ++step) {
      const std::string member = RandomText(random, step);
      const bool was_there =
          std::erase_if(model, [&](const auto& item) { return item.second == member; }) > 0;
      if (random.OneIn(5)) {
        ASSERT_EQ(set.Erase(member), was_there);
      } else {
        const double score =
            random.OneIn(20) ? -HUGE_VAL : static_cast<double>(random.Below(40)) / 10;
        set.Put(member, score, limits);
        model.emplace(std::ranges::lower_bound(model, std::pair(score, member)), score, member);
      }
      if (model.size() > 10 && random.OneIn(50)) {
        const auto first = model.begin() + static_cast<ptrdiff_t>(random.Below(model.size() - 10));
        set.EraseRanks(first - model.begin(), 10);
        model.erase(first, first + 10);
      }
      if (step % 3 == 0) ExpectSame(set, model, random);
    }
    ExpectSame(set.Clone(), model, random);
  });
}

using Log = std::map<StreamId, std::vector<std::string>>;

Log Visited(const Stream& stream, StreamRange range, Direction direction) {
  Log seen;
  stream.Visit(range, direction, [&](const Stream::Entry& entry) {
    const auto place = seen.try_emplace(entry.id).first;
    EXPECT_EQ(place, direction == Direction::kForward ? std::prev(seen.end()) : seen.begin());
    entry.ForEachText([&](std::string_view text) { place->second.emplace_back(text); });
    return true;
  });
  return seen;
}

void AppendAtRandom(Stream& stream, Log& model, const StreamLimits& limits, Random& random) {
  const StreamId last = stream.history.last_id;
  const StreamId id =
      random.OneIn(2)
          ? StreamId{last.time, last.sequence + 1}
          : StreamId{last.time + 1 + (random.Next() >> 12 >> random.Below(52)), random.Next() >> 1};
  std::vector<std::string>& texts = model[id] = {"name", RandomText(random, 999)};
  if (random.OneIn(3)) texts.insert(texts.end(), {RandomText(random, 999), ""});
  stream.Append(id, std::vector<std::string_view>(texts.begin(), texts.end()), limits);
}

TEST(Stream, BehavesAsAMap) {
  ForEachSeed(12, [](Random& random) {
    const StreamLimits limits{random.Below(12), random.Below(3) * 200};
    Stream stream;
    Log model;
    for (int step = 0; step < 300; ++step) {
      AppendAtRandom(stream, model, limits, random);
      const StreamId one = PickFrom(model, random).first;
      const StreamId other = PickFrom(model, random).first;
      if (random.OneIn(3)) {
        ASSERT_EQ(stream.Delete(one), model.erase(one) > 0);
        ASSERT_FALSE(stream.Delete(one));
      } else if (random.OneIn(20)) {
        const auto kept = model.lower_bound(one);
        const size_t doomed = std::distance(model.begin(), kept);
        ASSERT_EQ(stream.Trim(random.OneIn(2) ? StreamTrim{.least_id = one}
                                              : StreamTrim{model.size() - doomed}),
                  doomed);
        model.erase(model.begin(), kept);
      }
      const auto [first, last] = std::minmax(one, other);
      const Log part(model.lower_bound(first), model.upper_bound(last));
      ASSERT_EQ(Visited(stream, {first, last},
                        step % 2 == 0 ? Direction::kForward : Direction::kBackward),
                part);
      ASSERT_EQ(stream.size(), model.size());
      ASSERT_EQ(stream.first_id(), model.empty() ? StreamId() : model.begin()->first);
    }
    ASSERT_EQ(Visited(stream.Clone(), {}, Direction::kForward), model);
  });
}

TEST(Geo, ACoverHoldsEveryPointOfItsAreaAtThePolesAndTheDateLineToo) {
  ForEachSeed(10, [](Random& random) {
    const auto within = [&](double limit) {
      return limit * ((static_cast<double>(random.Below(2'000'001)) / 1e6) - 1);
    };
    const auto near = [&](double centre, double spread, double limit) {
      return std::clamp(centre + within(spread), -limit, limit);
    };
    int inside = 0;
    for (int step = 0; step < 300; ++step) {
      const double degrees = std::pow(10, within(3.5) - 1.5);
      const double metres = degrees * 111'000;
      const bool is_circle = random.OneIn(2);
      const geo::Area area{{near(0, 200, 180), near(0, 100, 85.05112878)},
                           is_circle,
                           metres,
                           is_circle ? metres : metres / 3};
      const auto cover = area.Cover();
      for (int i = 0; i < 30; ++i) {
        const double longitude = std::remainder(area.centre.longitude + within(degrees * 3), 360);
        const double score =
            geo::ToScore({longitude, near(area.centre.latitude, degrees, 85.05112878)});
        if (!area.DistanceIfInside(geo::FromScore(score))) continue;
        ++inside;
        ASSERT_EQ(std::ranges::count_if(
                      cover, [&](auto range) { return score >= range.first && score < range.end; }),
                  1);
      }
    }
    EXPECT_GT(inside, 1000);
  });
}

}  // namespace
}  // namespace shoal::test
