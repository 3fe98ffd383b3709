// Unions, intersections and differences of sets and sorted sets, in any mixture. Each takes time
// within the bound that Redis documents for it.
#pragma once

#include <vector>

#include "node/values/set.h"
#include "node/values/sorted_set.h"

namespace shoal::algebra {

// A set, all of whose members have the score 1, or a sorted set, or neither and so empty.
struct Operand {
  const Set* set = nullptr;
  const SortedSet* sorted_set = nullptr;
  double weight = 1;

  size_t size() const;
  // These give scores without the weight.
  std::optional<double> ScoreOf(std::string_view member) const;
  void ForEach(SortedSet::Visitor visit) const;
};

enum class Operation : uint8_t { kUnion, kIntersection, kDifference };
enum class Aggregate : uint8_t { kSum, kMin, kMax };

struct Combination {
  Operation operation;
  std::vector<Operand> operands;
  Aggregate aggregate = Aggregate::kSum;

  // Visits each member of the result once, in no particular order.
  void ForEach(SortedSet::Visitor visit) const;

  // Of an intersection. Stops early at the limit, unless that is zero.
  size_t Count(size_t limit) const;
};

}  // namespace shoal::algebra
