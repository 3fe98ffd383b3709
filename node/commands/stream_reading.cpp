// XREAD and XREADGROUP: what is new in some streams, at once or when there is something.

#include "node/commands/data_commands.h"
#include "node/commands/popping.h"
#include "node/commands/stream_access.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

using Entries = std::vector<Stream::Entry>;

struct ReadRequest {
  std::optional<Milliseconds> timeout;
  size_t count = 0;  // Zero for all.
  std::optional<Bytes> group;
  Bytes consumer;
  bool acknowledges = false;  // At once, so that nothing is pending.
  resp::Arguments keys;
  std::vector<std::optional<StreamId>> after;  // For each key. None for what the group has not had.
};

void TakeOptions(Call& call, ReadRequest& request, bool in_group) {
  ArgumentCursor& args = call.args;
  const auto need_group = [&](std::string_view option) {
    if (in_group) return;
    args.Reject(fmt::format(
        "ERR The {} option is only supported by XREADGROUP. You called XREAD instead.", option));
  };
  while (!args.error() && !args.TakeIfWithValue("STREAMS")) {
    if (args.TakeIfWithValue("BLOCK")) {
      request.timeout = TakeTimeoutInMilliseconds(call);
    } else if (args.TakeIfWithValue("COUNT")) {
      request.count = std::max<int64_t>(args.Take<int64_t>(), 0);
    } else if (args.remaining() >= 3 && args.TakeIf("GROUP")) {
      need_group("GROUP");
      std::tie(request.group, request.consumer) = args.Take<Bytes, Bytes>();
    } else if (args.TakeFlag({{"NOACK", request.acknowledges}})) {
      need_group("NOACK");
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  if (args.remaining() % 2 != 0) {
    args.Reject(fmt::format(
        "ERR Unbalanced '{}' list of streams: for each stream key an ID or '{}' must be specified.",
        call.command.name, in_group ? '>' : '$'));
  }
  if (in_group && !request.group) args.Reject("ERR Missing GROUP option for XREADGROUP");
}

std::optional<StreamId> TakeStart(ArgumentCursor& args, const Stream& stream, bool in_group) {
  const auto text = args.Take<Bytes>();
  if (text == ">") {
    if (!in_group)
      args.Reject(
          "ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> "
          "<consumer> option.");
    return std::nullopt;
  }
  if (text != "$" && text != "+") return ToId(args, text);
  if (in_group) {
    args.Reject(
        fmt::format("ERR The {0} ID is meaningless in the context of XREADGROUP: you want to read "
                    "the history of this consumer by specifying a proper ID, or use the > ID to "
                    "get new messages. The {0} ID would just return an empty result set.",
                    text));
  }
  return text == "+" && stream.size() > 0 ? stream.LastEntryId().Predecessor()
                                          : stream.history.last_id;
}

ReadRequest TakeRequest(Call& call, bool in_group) {
  ReadRequest request;
  TakeOptions(call, request, in_group);
  request.keys = call.args.TakeSome(call.args.remaining() / 2);
  for (const Bytes key : request.keys) {
    const auto& stream = Read<Stream>(call, call.args.ToKey(key));
    if (request.group && FindGroup(stream, *request.group) == nullptr) {
      call.args.Reject(NoKeyOrGroup(key, *request.group) + " in XREADGROUP with GROUP option");
    }
    request.after.push_back(TakeStart(call.args, stream, in_group));
  }
  return request;
}

Entries EntriesAfter(const Stream& stream, StreamId id, size_t count) {
  const std::optional<StreamId> first = id.Successor();
  return first ? EntriesIn(stream, {*first}, Direction::kForward, count) : Entries();
}

Entries DeliverNew(Call& call, const ReadRequest& request, const Stream& stream,
                   Consuming& consuming) {
  Entries entries = EntriesAfter(stream, consuming.group().last_delivered, request.count);
  for (const Stream::Entry& entry : entries) {
    stream.Advance(consuming.group(), entry.id);
    consuming.Advanced();
    if (!request.acknowledges) consuming.Take(entry.id, call.now(), 1);
  }
  return entries;
}

Entries DeliverAgain(Call& call, size_t count, const Stream& stream, Consuming& consuming,
                     StreamId after) {
  Entries entries;
  Consumer& consumer = consuming.consumer();
  const std::optional<WallTime> served_at = consumer.served_at;
  for (const auto* leaf = consumer.pending.After(after.key()); leaf != nullptr;
       leaf = consumer.pending.After(leaf->key)) {
    const auto id = StreamId::FromKey(leaf->key);
    entries.push_back(stream.Find(id).value_or(Stream::Entry{.id = id}));
    if (entries.back().pack != nullptr) consuming.Take(id, call.now(), leaf->value->NextDelivery());
    if (entries.size() == count) break;
  }
  consumer.served_at = served_at;  // Only news counts as activity.
  return entries;
}

// Nothing if the stream has no place in the reply.
std::optional<Entries> ReadOne(Call& call, const ReadRequest& request, const Key& key,
                               std::optional<StreamId> after) {
  Entries entries;
  if (request.group) {
    Editor<Stream> stream(call, key);
    Consuming consuming(call, stream, key.name, *request.group, request.consumer);
    if (after) return DeliverAgain(call, request.count, *stream, consuming, *after);
    entries = DeliverNew(call, request, *stream, consuming);
  } else if (const Entry* entry = call.db.Peek(key); entry != nullptr && after) {
    entries = EntriesAfter(entry->As<Stream>(), *after, request.count);
  }
  return entries.empty() ? std::nullopt : std::optional(std::move(entries));
}

void Wait(Call& call, const ReadRequest& request, Milliseconds timeout) {
  // "$" means the last id of now, not that of when the request runs again.
  const resp::Arguments up_to_ids =
      call.args.all().first(call.args.all().size() - request.keys.size());
  std::vector<std::string> retry(up_to_ids.begin(), up_to_ids.end());
  for (const std::optional<StreamId>& id : request.after)
    retry.push_back(id ? id->ToString() : ">");
  Blockage blockage{request.keys, ValueType::kStream, timeout, request.group.has_value(),
                    nullptr,      std::move(retry)};
  if (request.group) {
    // Of a group's consumers, all but the first would find that the news has been taken.
    blockage.has_nothing = [name = std::string(*request.group)](const Entry& entry) {
      const auto& stream = entry.As<Stream>();
      const ConsumerGroup* group = FindGroup(stream, name);
      return group != nullptr && group->last_delivered >= stream.history.last_id;
    };
  }
  call.Block(std::move(blockage));
}

template <bool InGroup>
void ReadStreams(Call& call) {
  const ReadRequest request = TakeRequest(call, InGroup);
  if (call.RejectBadArguments()) return;

  std::vector<std::pair<Bytes, Entries>> found;
  for (size_t i = 0; i < request.keys.size(); ++i) {
    if (auto entries = ReadOne(call, request, call.args.ToKey(request.keys[i]), request.after[i])) {
      found.emplace_back(request.keys[i], std::move(*entries));
    }
  }
  if (found.empty())
    return request.timeout ? Wait(call, request, *request.timeout) : call.reply.NullArray();

  call.reply.resp3() ? call.reply.Map(found.size()) : call.reply.Array(found.size());
  for (const auto& [key, entries] : found) {
    if (!call.reply.resp3()) call.reply.Array(2);
    call.reply.Bulk(key);
    WriteEntries(call.reply, entries);
  }
}

// Steps over the options, since a group or a consumer may itself be called "streams".
size_t LocateStreams(resp::Arguments request) {
  for (size_t i = 1; i < request.size(); ++i) {
    const auto is = [&](std::string_view word) { return EqualsIgnoringCase(request[i], word); };
    if (is("STREAMS")) return (request.size() - i) % 2 == 1 ? i + 1 : 0;
    if (is("GROUP")) {
      i += 2;
    } else if (is("BLOCK") || is("COUNT")) {
      ++i;
    }
  }
  return 0;
}

constexpr KeySpecs StreamsFrom(int position) {
  return Keys(
      {key::kReturned, position, -1, 1, KeySpec::Form::kAfterKeyword, "STREAMS", 2, LocateStreams});
}

}  // namespace

void AddStreamReadingCommands(CommandTable& table) {
  using namespace flag;
  table.Add({
      {"xread", ReadStreams<false>, -4, kReadOnly | kBlocking, acl::kStream, StreamsFrom(1),
       "[COUNT count] [BLOCK milliseconds] STREAMS key [key ...] id [id ...]",
       "Gives the entries after an id in each stream, or waits for some."},
      {"xreadgroup", ReadStreams<true>, -7, kWrite | kBlocking, acl::kStream, StreamsFrom(4),
       "GROUP group consumer [COUNT count] [BLOCK milliseconds] [NOACK] STREAMS key [key ...] id "
       "[id ...]",
       "Gives a consumer the entries that its group has not had, or its own pending ones."},
  });
}

}  // namespace shoal
