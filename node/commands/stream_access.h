// What the stream commands share: ids as users write them, entries as clients get them, and groups.
#pragma once

#include <span>

#include "node/commands/access.h"
#include "node/values/stream.h"

namespace shoal {

// "time-sequence", or "time" alone, which takes the sequence given.
std::optional<StreamId> ParseStreamId(Bytes text, uint64_t missing_sequence = 0);

// Each rejects a bad id through the cursor. The second also takes "-" and "+"; the last two take
// those, and a leading "(" that leaves the id itself out.
StreamId ToId(ArgumentCursor& args, Bytes text);
StreamId ToIdOrExtreme(ArgumentCursor& args, Bytes text, uint64_t missing_sequence = 0);
StreamId ToRangeStart(ArgumentCursor& args, Bytes text);
StreamId ToRangeEnd(ArgumentCursor& args, Bytes text);

// All the remaining arguments.
std::vector<StreamId> TakeIds(ArgumentCursor& args);

// At most `count` of them, or all for zero. They are good until the stream's entries change.
std::vector<Stream::Entry> EntriesIn(const Stream& stream, StreamRange range, Direction direction,
                                     size_t count);

inline void WriteId(resp::ReplyWriter& reply, StreamId id) { reply.Bulk(id.ToString()); }
// An entry that has been deleted has an id but no pack.
void WriteEntry(resp::ReplyWriter& reply, const Stream::Entry& entry);
void WriteEntries(resp::ReplyWriter& reply, std::span<const Stream::Entry> entries);

// The stream may be const. Null if there is no such group.
template <typename AnyStream>
auto* FindGroup(AnyStream& stream, Bytes name) {
  const auto found = stream.groups.find(name);
  return found != stream.groups.end() ? &found->second : nullptr;
}

// Redis has two texts for it: this where the key may be missing too, and the next where it is not.
std::string NoKeyOrGroup(Bytes key, Bytes group);
std::string NoGroupInKey(Bytes key, Bytes group);

// A change to a group, which concerns neither WATCH nor caches. One without a name is not
// published.
constexpr Event GroupEvent(std::string_view name = {}) {
  return {name.empty() ? EventClasses() : event::kStream, name, Event::Kind::kBookkeeping};
}

// A consumer at work in its group. Whatever it does goes to the effect stream in commands that do
// not depend on the time.
class Consuming : Pinned {
 public:
  // The group must exist. The consumer is created if it does not.
  Consuming(Call& call, Editor<Stream>& stream, Bytes key, Bytes group, Bytes consumer);
  ~Consuming();

  ConsumerGroup& group() { return group_; }
  Consumer& consumer() { return *consumer_; }

  // Makes the entry pending for this consumer.
  void Take(StreamId id, WallTime delivered_at, int64_t deliveries);
  // For a pending entry that has been deleted from the stream.
  void Drop(StreamId id);
  // After a change to how far the group has read.
  void Advanced() { has_advanced_ = has_changed_ = true; }

 private:
  Call& call_;
  Editor<Stream>& stream_;
  Bytes key_;
  Bytes group_name_;
  ConsumerGroup& group_;
  Consumer* consumer_;
  bool has_changed_ = false;
  bool has_advanced_ = false;
};

}  // namespace shoal
