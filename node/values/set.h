// A set: sorted integers while all members are such, a listpack while it is small, and a hash table
// beyond. It never goes back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>
#include <variant>

#include "common/base/function_ref.h"
#include "node/containers/hash_table.h"
#include "node/containers/intset.h"
#include "node/containers/listpack.h"
#include "node/containers/record.h"
#include "node/values/encoding_limits.h"
#include "node/values/value_type.h"

namespace shoal {

class Set {
 public:
  static constexpr ValueType kType = ValueType::kSet;

  // The view lasts only for the call, which must leave the set alone.
  using Visitor = FunctionRef<void(std::string_view member)>;

  Set() = default;
  explicit Set(Intset members) : form_(std::move(members)) {}
  // The members must be distinct.
  explicit Set(Listpack members) : form_(std::move(members)) {}
  Set Clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const;
  bool is_compact() const { return table() == nullptr; }
  // Exactly one of the three is not null.
  const Intset* intset() const { return std::get_if<Intset>(&form_); }
  const Listpack* pack() const { return std::get_if<Listpack>(&form_); }
  const HashTable<Record>* records() const { return table(); }

  bool Contains(std::string_view member) const;
  void ForEach(Visitor visit) const;
  // As HashTable::Scan. A compact set is visited whole.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;
  void Sample(Random& random, Visitor visit) const;

  // Each tells whether it changed the set.
  bool Insert(std::string_view member, const EncodingLimits& limits);
  bool Erase(std::string_view member);

  bool WalkBlocks(BlockPosition& position, BlockVisitor visit);

 private:
  using Table = HashTable<Record>;

  Table* table() const {
    const auto* owner = std::get_if<std::unique_ptr<Table>>(&form_);
    return owner != nullptr ? owner->get() : nullptr;
  }
  std::unique_ptr<Table> ToTable() const;
  void LeaveIntegers(std::string_view member, const PackLimits& limits);

  std::variant<Intset, Listpack, std::unique_ptr<Table>> form_;
};

}  // namespace shoal
