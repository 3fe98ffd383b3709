// Some consecutive entries of a stream in one listpack, laid out as in Redis's files:
//
//   header:  live count | deleted count | number of names | name ... | 0
//   entry:   flags | time delta | sequence delta | value ...                      | size
//   or:      flags | time delta | sequence delta | number of fields | name, value ... | size
//
// The header's names are those of the first entry, and an entry with the same names leaves them
// out. Ids are relative to the node's base. The size, in elements, lets entries be walked backward.
// A deleted entry is only flagged, and goes when its whole node does.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "common/base/function_ref.h"
#include "common/base/result.h"
#include "node/containers/listpack.h"
#include "node/values/encoding_limits.h"
#include "node/values/stream_id.h"

namespace shoal {

// Names and values alternate.
using StreamFields = std::span<const std::string_view>;

class StreamNode {
 public:
  // Good until the node changes.
  struct Entry {
    StreamId id;
    size_t field_count = 0;

    // Visits each name and then its value.
    void ForEachText(FunctionRef<void(std::string_view)> visit) const;

    const Listpack* pack;
    Listpack::Position start;
    Listpack::Position fields;
    bool shares_names;
    bool is_deleted;
  };

  // With its first entry, whose id is the base.
  StreamNode(StreamId base, StreamFields fields);

  // From a listpack whose contents are not trusted. Its ids must be above `newest`, which becomes
  // that of its last live entry, if it has one.
  static Result<StreamNode> Parse(StreamId base, Listpack pack, StreamId& newest);

  StreamId base() const { return base_; }
  const Listpack& pack() const { return pack_; }
  size_t live_count() const { return pack_.IntegerAt(Listpack::begin()); }
  StreamId last_id() const;
  bool HasRoomFor(StreamFields fields, const StreamLimits& limits) const;

  // Visits the live entries for as long as the visitor returns true, and tells whether it did.
  bool Visit(Direction direction, FunctionRef<bool(const Entry&)> visit) const;

  void Append(StreamId id, StreamFields fields);
  // Deletes from the front, those entries that the condition is true for, until it is false.
  size_t DeleteWhile(FunctionRef<bool(StreamId)> is_doomed);
  bool Delete(StreamId id);

  void WalkBlocks(BlockVisitor visit) { pack_.WalkBlocks(visit); }

 private:
  StreamNode(StreamId base, Listpack pack) : base_(base), pack_(std::move(pack)) {}

  Listpack::Position NameCountPosition() const { return pack_.Next(Listpack::begin(), 2); }
  bool HasNames(StreamFields fields) const;
  Entry ReadEntry(Listpack::Position start, size_t shared_name_count) const;
  void Flag(const Entry& entry);
  void AddToCounts(int64_t live, int64_t deleted);

  StreamId base_;
  Listpack pack_;
};

size_t TotalSize(StreamFields fields);

}  // namespace shoal
