// A list: one listpack while that would be a single node, and a quicklist beyond. It goes back when
// it has shrunk to half of that. Indexes count from zero and must be in range.
#pragma once

#include <cstddef>
#include <string_view>

#include "node/containers/compact_or_large.h"
#include "node/containers/quicklist.h"
#include "node/values/value_type.h"

namespace shoal {

class List {
 public:
  static constexpr ValueType kType = ValueType::kList;
  static constexpr size_t kLongestElement = 3 * Listpack::kByteLimit;

  List Clone() const;

  size_t size() const;
  bool empty() const { return size() == 0; }
  std::string_view encoding_name() const;
  // Exactly one of the two is not null.
  const Listpack* pack() const { return form_.compact(); }
  const Quicklist* quicklist() const { return form_.large(); }

  void Visit(size_t index, size_t count, Direction direction, ElementVisitor visit) const;
  void VisitAll(Direction direction, ElementVisitor visit) const;

  // The text must not be a view into this list.
  void Insert(size_t index, std::string_view text, ListLimits limits);
  void Replace(size_t index, std::string_view text, ListLimits limits);
  void Erase(size_t index, size_t count, ListLimits limits);
  size_t EraseEqual(std::string_view text, size_t limit, Direction direction, ListLimits limits);
  // Takes the elements over, without copying them where it can.
  void Append(Listpack elements, ListLimits limits);

  bool WalkBlocks(BlockPosition& position, BlockVisitor visit);

 private:
  void MakeRoom(size_t more_elements, std::string_view text, ListLimits limits);
  void Shrink(ListLimits limits);

  CompactOrLarge<Listpack, Quicklist> form_;
};

}  // namespace shoal
