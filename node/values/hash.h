// A hash, whose fields may have deadlines. While it is small it is a listpack of fields and values,
// with a deadline after each value once any field has had one. Beyond that it is a hash table, with
// a tree of the deadlines. It does not look at the time: its owner removes what has expired.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/random.h"
#include "node/containers/compact_or_large.h"
#include "node/containers/hash_table.h"
#include "node/containers/listpack.h"
#include "node/containers/record.h"
#include "node/values/encoding_limits.h"
#include "node/values/value_type.h"

namespace shoal {

class Hash {
 public:
  static constexpr ValueType kType = ValueType::kHash;

  // The views last until the hash changes, and as long as this object.
  struct Field {
    Listpack::Element name;
    Listpack::Element value;
    Deadline deadline;

    bool ExpiredAt(WallTime now) const { return deadline && *deadline < now; }
  };
  using Visitor = FunctionRef<void(const Field&)>;

  Hash();
  // The names must be distinct. A deadline is in Unix milliseconds, or zero for none.
  Hash(Listpack fields, bool with_deadlines);
  Hash(Hash&& other) noexcept;
  ~Hash();
  Hash Clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const;
  bool is_compact() const { return pack() != nullptr; }
  // Exactly one of the two is not null. A record's number is its deadline.
  const Listpack* pack() const;
  const HashTable<Record>* records() const;
  // The elements that a field takes in the listpack.
  size_t stride() const { return form_.compact() != nullptr ? 2 : 3; }

  std::optional<Field> Find(std::string_view name) const;
  std::optional<Field> FindLive(std::string_view name, WallTime now) const {
    std::optional<Field> field = Find(name);
    if (field && field->ExpiredAt(now)) field.reset();
    return field;
  }
  void ForEach(Visitor visit) const;
  // As HashTable::Scan. A compact hash is visited whole.
  uint64_t Scan(uint64_t cursor, Visitor visit) const;
  void Sample(Random& random, Visitor visit) const;

  // Tells whether the field is new. The texts must not be views into this hash.
  bool Put(std::string_view name, std::string_view value, Deadline deadline,
           const PackLimits& limits);
  // The field must exist.
  void SetDeadline(std::string_view name, Deadline deadline);
  bool Erase(std::string_view name);

  Deadline EarliestDeadline() const;
  size_t CountExpired(WallTime now) const;
  // At most `limit` fields whose deadline is before `now`.
  std::vector<std::string> Expired(WallTime now, size_t limit) const;

  bool WalkBlocks(BlockPosition& position, BlockVisitor visit);

 private:
  struct Extended;

  Listpack* editable_pack();
  Field FieldAt(Listpack::Position position) const;
  bool PutInPack(Listpack::Position position, std::string_view name, std::string_view value,
                 Deadline deadline);
  void MakeRoomForDeadlines();
  void FindEarliestInPack();
  std::unique_ptr<Extended> ToTable() const;

  CompactOrLarge<Listpack, Extended> form_;
};

}  // namespace shoal
