#include "node/values/sorted_set.h"

#include <bit>

#include "node/containers/hash_table.h"
#include "node/containers/ranked_tree.h"
#include "node/containers/record.h"

namespace shoal {
namespace {

double ScoreAt(const Listpack& pack, Listpack::Position position) {
  const Listpack::Element element = pack.At(position);
  if (const auto integer = element.integer()) return static_cast<double>(*integer);
  return ParseDouble(element.text()).value_or(0);
}

double ScoreIn(const Record& record) { return std::bit_cast<double>(record.number().value_or(0)); }

// The first position whose member fails the condition, and how many passed.
std::pair<Listpack::Position, size_t> SkipWhile(const Listpack& pack, SortedSet::Condition holds) {
  Listpack::Position position = Listpack::begin();
  size_t count = 0;
  for (const auto end = pack.end(); position != end; ++count) {
    const Listpack::Position score = pack.Next(position);
    if (!holds(pack.At(position).text(), ScoreAt(pack, score))) break;
    position = pack.Next(score);
  }
  return {position, count};
}

auto Precedes(std::string_view member, double score) {
  return [=](std::string_view other, double other_score) {
    return other_score != score ? other_score < score : other < member;
  };
}

}  // namespace

class SortedSet::Indexed {
 public:
  // The score is repeated here, so that a search reads a record only to break a tie.
  struct Item {
    double score;
    Record* record;

    bool operator<(const Item& other) const {
      if (score != other.score) return score < other.score;
      return record != other.record && record->key() < other.record->key();
    }
  };

  bool Put(std::string_view member, double score) {
    const uint64_t hash = HashOf(member);
    Record* record = records.Find(member, hash);
    const bool is_new = record == nullptr;
    if (is_new) {
      record = &records.Insert(hash, Record::Make(member, {}, std::bit_cast<int64_t>(score)));
    } else {
      order.Erase({ScoreIn(*record), record});
      record->set_number(std::bit_cast<int64_t>(score));
    }
    order.Insert({score, record});
    return is_new;
  }

  void Erase(Record& record, uint64_t hash) {
    order.Erase({ScoreIn(record), &record});
    records.Extract(hash, record);
  }

  HashTable<Record> records;
  RankedTree<Item> order;
};

SortedSet::SortedSet() = default;
SortedSet::SortedSet(Listpack members) { form_.Become(std::move(members)); }
SortedSet::SortedSet(SortedSet&& other) noexcept = default;
SortedSet::~SortedSet() = default;

SortedSet SortedSet::Clone() const {
  SortedSet copy;
  if (const Listpack* pack = form_.compact()) {
    copy.form_.Become(*pack);
  } else {
    copy.form_.Become(ToIndexed());
  }
  return copy;
}

size_t SortedSet::size() const {
  return is_compact() ? form_.compact()->size() / 2 : form_.large()->order.size();
}

std::optional<double> SortedSet::ScoreOf(std::string_view member) const {
  if (const Listpack* pack = form_.compact()) {
    const Listpack::Position position = pack->Find(member, 2);
    if (position == pack->end()) return std::nullopt;
    return ScoreAt(*pack, pack->Next(position));
  }
  const Record* record = form_.large()->records.Find(member, HashOf(member));
  return record != nullptr ? std::optional(ScoreIn(*record)) : std::nullopt;
}

size_t SortedSet::RankOf(std::string_view member, double score) const {
  if (is_compact()) return CountWhile(Precedes(member, score));
  return form_.large()->order.CountWhile([&](const Indexed::Item& item) {
    return item.score != score ? item.score < score : item.record->key() < member;
  });
}

size_t SortedSet::CountWhile(Condition holds) const {
  if (const Listpack* pack = form_.compact()) return SkipWhile(*pack, holds).second;
  return form_.large()->order.CountWhile(
      [&](const Indexed::Item& item) { return holds(item.record->key(), item.score); });
}

size_t SortedSet::CountBelow(double score, bool or_equal) const {
  const auto is_below = [=](double other) { return or_equal ? other <= score : other < score; };
  if (is_compact())
    return CountWhile([&](std::string_view, double other) { return is_below(other); });
  return form_.large()->order.CountWhile(
      [&](const Indexed::Item& item) { return is_below(item.score); });
}

template <typename Callable>
void SortedSet::Walk(size_t rank, size_t count, Direction direction, Callable visit) const {
  if (count == 0) return;
  if (const Indexed* indexed = form_.large()) {
    return indexed->order.Visit(rank, count, direction, [&](const Indexed::Item& item) {
      return visit(item.record->key(), item.score);
    });
  }
  const Listpack& pack = *form_.compact();
  for (Listpack::Position position = pack.Seek(rank * 2);
       visit(pack.At(position).text(), ScoreAt(pack, pack.Next(position))) && --count > 0;) {
    position =
        direction == Direction::kForward ? pack.Next(position, 2) : pack.Previous(position, 2);
  }
}

void SortedSet::Visit(size_t rank, size_t count, Direction direction, Visitor visit) const {
  Walk(rank, count, direction, [&](std::string_view member, double score) {
    visit(member, score);
    return true;
  });
}

void SortedSet::VisitWhile(size_t rank, size_t count, Direction direction, Condition visit) const {
  Walk(rank, count, direction, visit);
}

uint64_t SortedSet::Scan(uint64_t cursor, Visitor visit) const {
  if (is_compact()) {
    ForEach(visit);
    return 0;
  }
  return form_.large()->records.Scan(
      cursor, [&](const Record& record) { visit(record.key(), ScoreIn(record)); });
}

void SortedSet::Sample(Random& random, Visitor visit) const {
  if (is_compact()) return Visit(random.Below(size()), 1, Direction::kForward, visit);
  const Record& record = form_.large()->records.Sample(random);
  visit(record.key(), ScoreIn(record));
}

bool SortedSet::Put(std::string_view member, double score, const PackLimits& limits) {
  if (Listpack* pack = form_.compact()) {
    if (const bool moves = Erase(member); moves || limits.Allows(size() + 1, member, *pack)) {
      const Listpack::Position position = SkipWhile(*pack, Precedes(member, score)).first;
      // As in Redis, a compact set has only one zero.
      pack->Insert(position, score == 0 ? "0" : FormatDouble(score));
      pack->Insert(position, member);
      return !moves;
    }
    form_.Become(ToIndexed());
  }
  return form_.large()->Put(member, score);
}

bool SortedSet::Erase(std::string_view member) {
  if (Listpack* pack = form_.compact()) {
    const Listpack::Position position = pack->Find(member, 2);
    if (position == pack->end()) return false;
    pack->Erase(position, 2);
    return true;
  }
  const uint64_t hash = HashOf(member);
  Record* record = form_.large()->records.Find(member, hash);
  if (record != nullptr) form_.large()->Erase(*record, hash);
  return record != nullptr;
}

void SortedSet::EraseRanks(size_t rank, size_t count) {
  if (count == 0) return;
  if (Listpack* pack = form_.compact()) return pack->Erase(pack->Seek(rank * 2), count * 2);
  for (Indexed& indexed = *form_.large(); count > 0; --count) {
    Record& record = *indexed.order.At(rank).record;
    indexed.Erase(record, HashOf(record.key()));
  }
}

std::unique_ptr<SortedSet::Indexed> SortedSet::ToIndexed() const {
  auto indexed = std::make_unique<Indexed>();
  ForEach([&](std::string_view member, double score) { indexed->Put(member, score); });
  return indexed;
}

bool SortedSet::WalkBlocks(BlockPosition& position, BlockVisitor visit) {
  if (Listpack* packed = form_.compact()) {
    packed->WalkBlocks(visit);
    return false;
  }
  if (position.is_start()) form_.WalkLarge(visit);
  Indexed& indexed = *form_.large();
  const auto reorder = [&](Record& old, Record& record) {
    if (&old == &record) return;
    indexed.order.Erase({ScoreIn(old), &old});
    indexed.order.Insert({ScoreIn(record), &record});
  };
  return WalkTwoParts(
      position, [&](uint64_t& index) { return indexed.records.WalkBlocks(index, visit, reorder); },
      [&](uint64_t& rank) { return indexed.order.WalkBlocks(rank, visit); });
}

}  // namespace shoal
