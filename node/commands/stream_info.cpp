// XINFO: a stream, its groups and their consumers, described.

#include "node/commands/data_commands.h"
#include "node/commands/stream_access.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

using resp::ReplyWriter;

const Stream& TakeStream(Call& call) {
  static const Stream none;
  const auto* stream = Find<Stream>(call, call.args.Take<Key>());
  if (stream == nullptr) call.args.Reject(errors::kNoSuchKey);
  return stream != nullptr ? *stream : none;
}

void WriteCount(ReplyWriter& reply, std::string_view name, size_t count) {
  reply.Field(name, static_cast<int64_t>(count));
}

// Three fields.
void WriteProgress(ReplyWriter& reply, const Stream& stream, const ConsumerGroup& group) {
  reply.Field("last-delivered-id", group.last_delivered.ToString());
  for (const auto& [name, count] :
       {std::pair("entries-read", group.entries_read), {"lag", stream.LagOf(group)}}) {
    reply.Bulk(name);
    count ? reply.Integer(*count) : reply.Null();
  }
}

// Two fields, of a group or of a consumer.
template <typename Holder>
void WritePending(ReplyWriter& reply, const Holder& holder, size_t total, size_t most) {
  constexpr bool kNamesOwner = std::is_same_v<Holder, ConsumerGroup>;
  size_t left = std::min(total, most);
  WriteCount(reply, "pel-count", total);
  reply.Bulk("pending");
  reply.Array(left);
  holder.VisitPending({}, [&](StreamId id, const Pending& pending) {
    reply.Array(kNamesOwner ? 4 : 3);
    WriteId(reply, id);
    if (kNamesOwner) reply.Bulk(pending.owner->name);
    reply.Integer(UnixMilliseconds(pending.delivered_at));
    reply.Integer(pending.deliveries);
    return --left > 0;
  });
}

// Two fields. No list in them is longer than `most`.
void WriteContents(ReplyWriter& reply, const Stream& stream, size_t most) {
  reply.Bulk("entries");
  WriteEntries(reply, EntriesIn(stream, {}, Direction::kForward, most));
  reply.Bulk("groups");
  reply.Array(stream.groups.size());
  for (const auto& [group_name, group] : stream.groups) {
    reply.Map(7);
    reply.Field("name", group_name);
    WriteProgress(reply, stream, group);
    WritePending(reply, group, group.pending().size(), most);
    reply.Bulk("consumers");
    reply.Array(group.consumers().size());
    for (const auto& [name, consumer] : group.consumers()) {
      reply.Map(5);
      reply.Field("name", name);
      reply.Field("seen-time", UnixMilliseconds(consumer.seen_at));
      reply.Field("active-time", consumer.served_at ? UnixMilliseconds(*consumer.served_at) : -1);
      WritePending(reply, consumer, consumer.pending.size(), most);
    }
  }
}

void DescribeStream(Call& call) {
  constexpr int64_t kUsualCount = 10;
  const Stream& stream = TakeStream(call);
  const bool in_full = call.args.TakeIf("FULL");
  const bool has_count = in_full && call.args.remaining() == 2 && call.args.TakeIf("COUNT");
  const int64_t count = has_count ? call.args.Take<int64_t>() : kUsualCount;
  if (call.args.More()) call.args.Reject(WrongSubcommandSyntax(call));
  if (call.RejectBadArguments()) return;

  ReplyWriter& reply = call.reply;
  reply.Map(in_full ? 9 : 10);
  WriteCount(reply, "length", stream.size());
  WriteCount(reply, "radix-tree-keys", stream.nodes().size());
  WriteCount(reply, "radix-tree-nodes", stream.nodes().node_count());
  reply.Field("last-generated-id", stream.history.last_id.ToString());
  reply.Field("max-deleted-entry-id", stream.history.last_deleted_id.ToString());
  reply.Field("entries-added", stream.history.entries_added);
  reply.Field("recorded-first-entry-id", stream.first_id().ToString());
  if (in_full && count == 0) return WriteContents(reply, stream, SIZE_MAX);
  if (in_full) return WriteContents(reply, stream, count < 0 ? kUsualCount : count);

  WriteCount(reply, "groups", stream.groups.size());
  for (const Direction direction : {Direction::kForward, Direction::kBackward}) {
    const auto outermost = EntriesIn(stream, {}, direction, 1);
    reply.Bulk(direction == Direction::kForward ? "first-entry" : "last-entry");
    outermost.empty() ? reply.Null() : WriteEntry(reply, outermost.front());
  }
}

void DescribeGroups(Call& call) {
  const Stream& stream = TakeStream(call);
  if (call.RejectBadArguments()) return;

  call.reply.Array(stream.groups.size());
  for (const auto& [name, group] : stream.groups) {
    call.reply.Map(6);
    call.reply.Field("name", name);
    WriteCount(call.reply, "consumers", group.consumers().size());
    WriteCount(call.reply, "pending", group.pending().size());
    WriteProgress(call.reply, stream, group);
  }
}

void DescribeConsumers(Call& call) {
  const Bytes key = call.args.Peek();
  const Stream& stream = TakeStream(call);
  const auto group_name = call.args.Take<Bytes>();
  if (call.RejectBadArguments()) return;
  const ConsumerGroup* group = FindGroup(stream, group_name);
  if (group == nullptr) return call.reply.Error(NoGroupInKey(key, group_name));

  const auto since = [&](WallTime time) {
    return std::max<int64_t>((call.now() - time).count(), 0);
  };
  call.reply.Array(group->consumers().size());
  for (const auto& [name, consumer] : group->consumers()) {
    call.reply.Map(4);
    call.reply.Field("name", name);
    WriteCount(call.reply, "pending", consumer.pending.size());
    call.reply.Field("idle", since(consumer.seen_at));
    call.reply.Field("inactive", consumer.served_at ? since(*consumer.served_at) : -1);
  }
}

}  // namespace

void AddStreamInfoCommands(CommandTable& table) {
  using flag::kReadOnly;
  constexpr KeySpecs kRead = OneKey(key::kReturned, 2);
  table.Add({
      Container("xinfo", "Describes a stream and its readers."),
      {"xinfo|stream", DescribeStream, -3, kReadOnly, acl::kStream, kRead,
       "key [FULL [COUNT count]]",
       "Describes a stream; in full, with its entries, groups and consumers."},
      {"xinfo|groups", DescribeGroups, 3, kReadOnly, acl::kStream, kRead, "key",
       "Describes a stream's groups."},
      {"xinfo|consumers", DescribeConsumers, 4, kReadOnly, acl::kStream, kRead, "key group",
       "Describes a group's consumers.", tip::kRandom},
      Help("xinfo|help", acl::kStream),
  });
}

}  // namespace shoal
