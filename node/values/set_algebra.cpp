#include "node/values/set_algebra.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>

#include "node/containers/hash.h"

namespace shoal::algebra {
namespace {

using Operands = std::vector<Operand>;

// Infinity times zero, and the sum of opposite infinities, count as zero.
double ZeroIfNan(double score) { return std::isnan(score) ? 0 : score; }

double Fold(Aggregate aggregate, double so_far, double score) {
  if (aggregate == Aggregate::kSum) return ZeroIfNan(so_far + score);
  return aggregate == Aggregate::kMin ? std::min(so_far, score) : std::max(so_far, score);
}

// This is also the order in which Redis adds scores, which decides how they round.
Operands SmallestFirst(Operands operands) {
  std::ranges::stable_sort(operands, {}, &Operand::size);
  return operands;
}

HashTable<Record> Unite(const Operands& operands, Aggregate aggregate) {
  HashTable<Record> scores;
  for (const Operand& operand : operands) {
    operand.ForEach([&](std::string_view member, double score) {
      score = ZeroIfNan(score * operand.weight);
      const uint64_t hash = HashOf(member);
      if (Record* known = scores.Find(member, hash)) {
        const auto so_far = std::bit_cast<double>(known->number().value_or(0));
        known->set_number(std::bit_cast<int64_t>(Fold(aggregate, so_far, score)));
      } else {
        scores.Insert(hash, Record::Make(member, {}, std::bit_cast<int64_t>(score)));
      }
    });
  }
  return scores;
}

// Of a member of the first operand; nothing unless all have it.
std::optional<double> CommonScore(const Operands& operands, Aggregate aggregate,
                                  std::string_view member, double score) {
  score = ZeroIfNan(score * operands.front().weight);
  for (const Operand& other : std::span(operands).subspan(1)) {
    const std::optional<double> its_score = other.ScoreOf(member);
    if (!its_score) return std::nullopt;
    score = Fold(aggregate, score, *its_score * other.weight);
  }
  return score;
}

// Operands larger than the first are probed, and the others merged, so each costs its size at most.
void Subtract(const Operands& operands, SortedSet::Visitor visit) {
  const Operand& first = operands.front();
  Operands probed;
  Operands small;
  for (const Operand& other : std::span(operands).subspan(1)) {
    (other.size() >= first.size() || probed.empty() ? probed : small).push_back(other);
  }
  const HashTable<Record> merged = Unite(small, Aggregate::kSum);
  first.ForEach([&](std::string_view member, double score) {
    const auto has_it = [&](const Operand& other) { return other.ScoreOf(member).has_value(); };
    if (merged.Find(member, HashOf(member)) == nullptr && std::ranges::none_of(probed, has_it))
      visit(member, score);
  });
}

}  // namespace

size_t Operand::size() const {
  if (set != nullptr) return set->size();
  return sorted_set != nullptr ? sorted_set->size() : 0;
}

std::optional<double> Operand::ScoreOf(std::string_view member) const {
  if (sorted_set != nullptr) return sorted_set->ScoreOf(member);
  return set != nullptr && set->Contains(member) ? std::optional(1.0) : std::nullopt;
}

void Operand::ForEach(SortedSet::Visitor visit) const {
  if (set != nullptr) set->ForEach([&](std::string_view member) { visit(member, 1); });
  if (sorted_set != nullptr) sorted_set->ForEach(visit);
}

void Combination::ForEach(SortedSet::Visitor visit) const {
  if (operation == Operation::kDifference) return Subtract(operands, visit);
  const Operands ordered = SmallestFirst(operands);
  if (operation == Operation::kUnion) {
    return Unite(ordered, aggregate).ForEach([&](const Record& record) {
      visit(record.key(), std::bit_cast<double>(record.number().value_or(0)));
    });
  }
  ordered.front().ForEach([&](std::string_view member, double score) {
    if (const auto common = CommonScore(ordered, aggregate, member, score)) visit(member, *common);
  });
}

size_t Combination::Count(size_t limit) const {
  const Operands ordered = SmallestFirst(operands);
  const Operand& smallest = ordered.front();
  if (smallest.size() == 0) return 0;
  if (limit == 0) limit = SIZE_MAX;

  size_t count = 0;
  const auto tally = [&](std::string_view member, double score = 1) {
    if (count < limit && CommonScore(ordered, aggregate, member, score)) ++count;
  };
  // A scan can stop part of the way, and visits nothing twice in a set that stays as it is.
  uint64_t cursor = 0;
  do {
    cursor = smallest.set != nullptr ? smallest.set->Scan(cursor, tally)
                                     : smallest.sorted_set->Scan(cursor, tally);
  } while (cursor != 0 && count < limit);
  return count;
}

}  // namespace shoal::algebra
