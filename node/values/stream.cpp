#include "node/values/stream.h"

#include <algorithm>

namespace shoal {

Stream Stream::Clone() const {
  Stream copy;
  for (const auto* leaf = nodes_.First(); leaf != nullptr; leaf = nodes_.After(leaf->key)) {
    copy.nodes_.Insert(leaf->key, leaf->value);
  }
  for (const auto& [name, group] : groups) copy.groups.emplace(name, group.Clone());
  copy.history = history;
  copy.size_ = size_;
  copy.first_id_ = first_id_;
  return copy;
}

StreamId Stream::LastEntryId() const { return OutermostId(Direction::kBackward); }

void Stream::Visit(StreamRange range, Direction direction,
                   FunctionRef<bool(const Entry&)> visit) const {
  const bool forward = direction == Direction::kForward;
  const auto* leaf = nodes_.AtOrBefore((forward ? range.first : range.last).key());
  if (leaf == nullptr && forward) leaf = nodes_.First();
  const auto visit_in_range = [&](const Entry& entry) {
    if (entry.id < range.first) return forward;
    if (entry.id > range.last) return !forward;
    return visit(entry);
  };
  while (leaf != nullptr && leaf->value.Visit(direction, visit_in_range)) {
    leaf = forward ? nodes_.After(leaf->key) : nodes_.Before(leaf->key);
  }
}

std::optional<Stream::Entry> Stream::Find(StreamId id) const {
  std::optional<Entry> found;
  Visit({id, id}, Direction::kForward, [&](const Entry& entry) {
    found = entry;
    return false;
  });
  return found;
}

void Stream::Append(StreamId id, StreamFields fields, const StreamLimits& limits) {
  auto* last = nodes_.Last();
  if (last != nullptr && last->value.HasRoomFor(fields, limits)) {
    last->value.Append(id, fields);
  } else {
    nodes_.Insert(id.key(), StreamNode(id, fields));
  }
  if (size_++ == 0) first_id_ = id;
  history.last_id = id;
  if (history.entries_added < INT64_MAX) ++history.entries_added;
}

void Stream::AppendNode(StreamNode node) {
  const size_t count = node.live_count();
  if (count == 0) return;
  const RadixKey key = node.base().key();
  nodes_.Insert(key, std::move(node));
  if (size_ == 0) first_id_ = OutermostId(Direction::kForward);
  size_ += count;
}

bool Stream::Delete(StreamId id) {
  auto* leaf = nodes_.AtOrBefore(id.key());
  if (leaf == nullptr || !leaf->value.Delete(id)) return false;
  if (leaf->value.live_count() == 0) nodes_.Erase(leaf->key);
  --size_;
  history.last_deleted_id = std::max(history.last_deleted_id, id);
  if (id == first_id_) first_id_ = OutermostId(Direction::kForward);
  return true;
}

size_t Stream::Trim(const StreamTrim& trim) {
  const size_t size_before = size_;
  while (auto* leaf = nodes_.First()) {
    StreamNode& node = leaf->value;
    if (trim.limit != 0 && size_before - size_ + node.live_count() > trim.limit) break;
    const bool goes_whole = trim.most_entries ? size_ - node.live_count() >= *trim.most_entries
                                              : node.last_id() < trim.least_id;
    if (goes_whole) {
      size_ -= node.live_count();
      nodes_.Erase(leaf->key);
      continue;
    }
    if (trim.approximate) break;
    node.DeleteWhile([&](StreamId id) {
      const bool is_doomed = trim.most_entries ? size_ > *trim.most_entries : id < trim.least_id;
      if (is_doomed) --size_;
      return is_doomed;
    });
    if (node.live_count() == 0) nodes_.Erase(leaf->key);
    break;
  }
  if (size_ != size_before) first_id_ = OutermostId(Direction::kForward);
  return size_before - size_;
}

void Stream::Advance(ConsumerGroup& group, StreamId id) const {
  if (group.entries_read && *group.entries_read < INT64_MAX && !HasDeletionsFrom(id)) {
    ++*group.entries_read;
  } else {
    group.entries_read = EntriesUpTo(id);
  }
  group.last_delivered = id;
}

std::optional<int64_t> Stream::LagOf(const ConsumerGroup& group) const {
  if (history.entries_added == 0) return 0;
  const auto read = group.entries_read && !HasDeletionsFrom(group.last_delivered)
                        ? group.entries_read
                        : EntriesUpTo(group.last_delivered);
  return read ? std::optional(history.entries_added - *read) : std::nullopt;
}

bool Stream::HasDeletionsFrom(StreamId id) const {
  const StreamId deleted = history.last_deleted_id;
  return size_ > 0 && !deleted.is_zero() && deleted >= std::max(id, first_id_);
}

std::optional<int64_t> Stream::EntriesUpTo(StreamId id) const {
  if (history.entries_added == 0) return 0;
  if (id > history.last_id) return std::nullopt;
  if (id == history.last_id || size_ == 0) return history.entries_added;
  if (id > first_id_ || HasDeletionsFrom({})) return std::nullopt;
  return history.entries_added - static_cast<int64_t>(size_) + (id == first_id_ ? 1 : 0);
}

StreamId Stream::OutermostId(Direction direction) const {
  StreamId found;
  Visit({}, direction, [&](const Entry& entry) {
    found = entry.id;
    return false;
  });
  return found;
}

bool Stream::WalkBlocks(BlockPosition& position, BlockVisitor visit) {
  auto* leaf = nodes_.WalkBlocks((RadixKey{position.part} << 64) | position.index, visit);
  if (leaf == nullptr) return false;
  leaf->value.WalkBlocks(visit);
  const auto* next = nodes_.After(leaf->key);
  if (next != nullptr)
    position = {static_cast<uint64_t>(next->key >> 64), static_cast<uint64_t>(next->key)};
  return next != nullptr;
}

}  // namespace shoal
