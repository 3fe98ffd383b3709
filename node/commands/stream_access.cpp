#include "node/commands/stream_access.h"

namespace shoal {
namespace {

constexpr std::string_view kBadId = "ERR Invalid stream ID specified as stream command argument";

std::optional<uint64_t> ParsePart(Bytes text) {
  return ParseDigits<uint64_t>(text.substr(text.starts_with('+') ? 1 : 0));
}

StreamId ToRangeBound(ArgumentCursor& args, Bytes text, bool is_start) {
  const uint64_t missing_sequence = is_start ? 0 : UINT64_MAX;
  if (!text.starts_with('(')) return ToIdOrExtreme(args, text, missing_sequence);

  const std::optional<StreamId> outside = ParseStreamId(text.substr(1), missing_sequence);
  if (!outside) args.Reject(kBadId);
  const StreamId id = outside.value_or(StreamId());
  const std::optional<StreamId> inside = is_start ? id.Successor() : id.Predecessor();
  if (!inside)
    args.Reject(fmt::format("ERR invalid {} ID for the interval", is_start ? "start" : "end"));
  return inside.value_or(id);
}

}  // namespace

std::optional<StreamId> ParseStreamId(Bytes text, uint64_t missing_sequence) {
  const size_t dash = text.find('-');
  const std::optional<uint64_t> time = ParsePart(text.substr(0, dash));
  const std::optional<uint64_t> sequence =
      dash == Bytes::npos ? missing_sequence : ParsePart(text.substr(dash + 1));
  return time && sequence ? std::optional(StreamId{*time, *sequence}) : std::nullopt;
}

StreamId ToId(ArgumentCursor& args, Bytes text) {
  if (text == "-" || text == "+") args.Reject(kBadId);
  return ToIdOrExtreme(args, text);
}

StreamId ToIdOrExtreme(ArgumentCursor& args, Bytes text, uint64_t missing_sequence) {
  if (text == "-" || text == "+") return text == "-" ? StreamId() : StreamId::Max();
  const std::optional<StreamId> id = ParseStreamId(text, missing_sequence);
  if (!id) args.Reject(kBadId);
  return id.value_or(StreamId());
}

StreamId ToRangeStart(ArgumentCursor& args, Bytes text) { return ToRangeBound(args, text, true); }
StreamId ToRangeEnd(ArgumentCursor& args, Bytes text) { return ToRangeBound(args, text, false); }

std::vector<StreamId> TakeIds(ArgumentCursor& args) {
  std::vector<StreamId> ids;
  while (args.More()) ids.push_back(ToId(args, args.Take<Bytes>()));
  return ids;
}

std::vector<Stream::Entry> EntriesIn(const Stream& stream, StreamRange range, Direction direction,
                                     size_t count) {
  std::vector<Stream::Entry> entries;
  stream.Visit(range, direction, [&](const Stream::Entry& entry) {
    entries.push_back(entry);
    return entries.size() != count;
  });
  return entries;
}

void WriteEntry(resp::ReplyWriter& reply, const Stream::Entry& entry) {
  reply.Array(2);
  WriteId(reply, entry.id);
  if (entry.pack == nullptr) return reply.NullArray();
  reply.Array(entry.field_count * 2);
  entry.ForEachText([&](Bytes text) { reply.Bulk(text); });
}

void WriteEntries(resp::ReplyWriter& reply, std::span<const Stream::Entry> entries) {
  reply.Array(entries.size());
  for (const Stream::Entry& entry : entries) WriteEntry(reply, entry);
}

std::string NoKeyOrGroup(Bytes key, Bytes group) {
  return fmt::format("NOGROUP No such key '{}' or consumer group '{}'", Echoed(key, Bytes::npos),
                     Echoed(group, Bytes::npos));
}

std::string NoGroupInKey(Bytes key, Bytes group) {
  return fmt::format("NOGROUP No such consumer group '{}' for key name '{}'",
                     Echoed(group, Bytes::npos), Echoed(key, Bytes::npos));
}

Consuming::Consuming(Call& call, Editor<Stream>& stream, Bytes key, Bytes group, Bytes consumer)
    : call_(call),
      stream_(stream),
      key_(key),
      group_name_(group),
      group_(stream->groups.find(group)->second),
      consumer_(group_.FindConsumer(consumer)) {
  if (consumer_ == nullptr) {
    consumer_ = &group_.AddConsumer(consumer, call.now());
    stream.Changed(GroupEvent("xgroup-createconsumer"));
    call.ReplaceEffect("XGROUP", "CREATECONSUMER", key, group, consumer);
  }
  consumer_->seen_at = call.now();
}

Consuming::~Consuming() {
  if (has_advanced_) {
    call_.ReplaceEffect("XGROUP", "SETID", key_, group_name_, group_.last_delivered.ToString(),
                        "ENTRIESREAD", group_.entries_read.value_or(-1));
  }
  if (has_changed_) stream_.Changed(GroupEvent());
}

void Consuming::Take(StreamId id, WallTime delivered_at, int64_t deliveries) {
  group_.Assign(id, *consumer_) = {consumer_, delivered_at, deliveries};
  consumer_->served_at = call_.now();
  has_changed_ = true;
  call_.ReplaceEffect("XCLAIM", key_, group_name_, consumer_->name, "0", id.ToString(), "TIME",
                      delivered_at, "RETRYCOUNT", deliveries, "FORCE", "JUSTID");
}

void Consuming::Drop(StreamId id) {
  if (!group_.Acknowledge(id)) return;
  has_changed_ = true;
  call_.ReplaceEffect("XACK", key_, group_name_, id.ToString());
}

}  // namespace shoal
