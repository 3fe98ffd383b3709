// A stream: a radix tree of packed nodes, each under the id that it started with, and the consumer
// groups that read it. Unlike other collections, it goes on existing when it is empty.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "node/values/consumer_group.h"
#include "node/values/stream_node.h"
#include "node/values/value_type.h"

namespace shoal {

struct StreamTrim {
  // What is to remain: one of the two.
  std::optional<size_t> most_entries;
  StreamId least_id;
  // Removes only whole nodes, and no more entries than the limit, unless that is zero.
  bool approximate = false;
  size_t limit = 0;
};

class Stream {
 public:
  static constexpr ValueType kType = ValueType::kStream;
  static constexpr size_t kLargestEntry = Listpack::kByteLimit;

  using Entry = StreamNode::Entry;
  using Groups = std::map<std::string, ConsumerGroup, std::less<>>;

  // What outlasts the entries. XSETID can change it.
  struct History {
    StreamId last_id;
    StreamId last_deleted_id;
    int64_t entries_added = 0;
  };

  Stream Clone() const;

  size_t size() const { return size_; }
  static std::string_view encoding_name() { return "stream"; }
  const RadixTree<StreamNode>& nodes() const { return nodes_; }
  // Zero if there is no entry.
  StreamId first_id() const { return first_id_; }
  StreamId LastEntryId() const;

  // Visits for as long as the visitor returns true.
  void Visit(StreamRange range, Direction direction, FunctionRef<bool(const Entry&)> visit) const;
  std::optional<Entry> Find(StreamId id) const;

  // The id must be above the last.
  void Append(StreamId id, StreamFields fields, const StreamLimits& limits);
  // Its ids must be above all others. The history is left to the caller.
  void AppendNode(StreamNode node);
  bool Delete(StreamId id);
  size_t Trim(const StreamTrim& trim);

  // Moves a group on to an entry that it has just been given.
  void Advance(ConsumerGroup& group, StreamId id) const;
  // How many entries a group has yet to be given, if that can be known.
  std::optional<int64_t> LagOf(const ConsumerGroup& group) const;
  // How many entries there have ever been up to and including an id, if that can be known.
  std::optional<int64_t> EntriesUpTo(StreamId id) const;

  History history;
  Groups groups;

  // Not those of its groups.
  bool WalkBlocks(BlockPosition& position, BlockVisitor visit);

 private:
  bool HasDeletionsFrom(StreamId id) const;
  StreamId OutermostId(Direction direction) const;

  RadixTree<StreamNode> nodes_;
  size_t size_ = 0;
  StreamId first_id_;
};

}  // namespace shoal
