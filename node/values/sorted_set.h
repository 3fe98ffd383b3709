// A sorted set, ordered by score and then by member. While it is small it is a listpack of members
// and scores. Beyond that a hash table finds a member's score, and a ranked B+tree keeps the order.
// Any range, by score or by member, comes down to ranks through CountWhile.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/base/function_ref.h"
#include "common/base/random.h"
#include "node/containers/compact_or_large.h"
#include "node/containers/listpack.h"
#include "node/values/encoding_limits.h"
#include "node/values/value_type.h"

namespace shoal {

class SortedSet {
 public:
  static constexpr ValueType kType = ValueType::kSortedSet;

  // The view lasts only for the call, which must leave the set alone.
  using Visitor = FunctionRef<void(std::string_view member, double score)>;
  using Condition = FunctionRef<bool(std::string_view member, double score)>;

  SortedSet();
  // The members must be distinct and in order, each followed by its score.
  explicit SortedSet(Listpack members);
  SortedSet(SortedSet&& other) noexcept;
  ~SortedSet();
  SortedSet Clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const { return is_compact() ? "listpack" : "skiplist"; }
  bool is_compact() const { return form_.compact() != nullptr; }
  // Null unless it is compact.
  const Listpack* pack() const { return form_.compact(); }

  std::optional<double> ScoreOf(std::string_view member) const;
  // How many come before this member with this score.
  size_t RankOf(std::string_view member, double score) const;
  // How many satisfy a condition that, once false for one, is so for all after it.
  size_t CountWhile(Condition holds) const;
  // The same for a condition on the score alone, which is quicker.
  size_t CountBelow(double score, bool or_equal) const;

  // Visits `count` members from the rank on.
  void Visit(size_t rank, size_t count, Direction direction, Visitor visit) const;
  // The same, for as long as the condition holds.
  void VisitWhile(size_t rank, size_t count, Direction direction, Condition visit) const;
  void ForEach(Visitor visit) const { Visit(0, size(), Direction::kForward, visit); }
  // As HashTable::Scan. A compact set is visited whole.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;
  void Sample(Random& random, Visitor visit) const;

  // Adds the member or moves it, and tells whether it is new. The score is not NaN.
  bool Put(std::string_view member, double score, const PackLimits& limits);
  bool Erase(std::string_view member);
  void EraseRanks(size_t rank, size_t count);

  bool WalkBlocks(BlockPosition& position, BlockVisitor visit);

 private:
  class Indexed;

  template <typename Callable>
  void Walk(size_t rank, size_t count, Direction direction, Callable visit) const;
  std::unique_ptr<Indexed> ToIndexed() const;

  CompactOrLarge<Listpack, Indexed> form_;
};

}  // namespace shoal
