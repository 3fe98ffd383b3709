// A stream's entries: adding, ranging over, deleting and trimming them.

#include "node/commands/data_commands.h"
#include "node/commands/stream_access.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

constexpr Event kTrimmed{event::kStream, "xtrim"};

// XADD's and XTRIM's.
class TrimOptions {
 public:
  // Takes one of them, if that is next.
  bool Take(ArgumentCursor& args) {
    if (args.TakeIfWithValue("LIMIT")) {
      limit_ = args.TakeAtLeast(0, errors::kNotInteger, "ERR The LIMIT argument must be >= 0.");
      return true;
    }
    const bool by_length = args.TakeIfWithValue("MAXLEN");
    if (!by_length && !args.TakeIfWithValue("MINID")) return false;
    if (trim_)
      args.Reject("ERR syntax error, MAXLEN and MINID options at the same time are not compatible");

    StreamTrim& trim = trim_.emplace();
    trim.approximate = args.TakeIfWithValue("~");
    if (!trim.approximate) args.TakeIfWithValue("=");
    if (by_length) {
      trim.most_entries =
          args.TakeAtLeast(0, errors::kNotInteger, "ERR The MAXLEN argument must be >= 0.");
    } else {
      trim.least_id = ToId(args, args.Take<Bytes>());
    }
    return true;
  }

  std::optional<StreamTrim> Finish(Call& call, bool is_required) {
    if (!trim_ && limit_ > 0U)
      call.args.Reject(
          "ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
    if (!trim_ && is_required)
      call.args.Reject("ERR syntax error, XTRIM must be called with a trimming strategy");
    if (trim_ && trim_->approximate) {
      trim_->limit = limit_.value_or(UsualLimit(call.limits().stream));
    } else if (limit_ &&
               !call.client.is_replaying()) {  // Redis records ~ as =, and leaves the LIMIT.
      call.args.Reject("ERR syntax error, LIMIT cannot be used without the special ~ option");
    }
    return trim_;
  }

 private:
  // A hundred nodes' worth.
  static size_t UsualLimit(const StreamLimits& limits) {
    return 100 * (limits.node_entries == 0 ? 100 : std::min<size_t>(limits.node_entries, 10'000));
  }

  std::optional<StreamTrim> trim_;
  std::optional<size_t> limit_;
};

// "*", "time-*" or a whole id.
struct WantedId {
  std::optional<uint64_t> time;
  std::optional<uint64_t> sequence;

  Result<StreamId> After(StreamId last, WallTime now) const {
    const std::optional<StreamId> next = last.Successor();
    if (!next)
      return Error("ERR The stream has exhausted the last possible ID, unable to add more items");
    const StreamId id{time.value_or(UnixMilliseconds(now)), sequence.value_or(0)};
    if (id > last) return id;
    if (!time || (!sequence && next->time == time && last.time == time)) return *next;
    return Error(
        "ERR The ID specified in XADD is equal or smaller than the target stream top item");
  }
};

WantedId TakeWantedId(ArgumentCursor& args) {
  const auto text = args.Take<Bytes>();
  if (text == "*") return {};
  if (text.ends_with("-*") && text.find('-') == text.size() - 2)
    return {ToId(args, text.substr(0, text.size() - 2)).time};
  const StreamId id = ToId(args, text);
  return {id.time, id.sequence};
}

void Add(Call& call) {
  ArgumentCursor& args = call.args;
  const auto key = args.Take<Key>();
  TrimOptions options;
  bool needs_stream = false;
  while (options.Take(args) || args.TakeFlag({{"NOMKSTREAM", needs_stream}})) continue;
  const WantedId wanted = args.More() ? TakeWantedId(args) : WantedId();
  const std::optional<StreamTrim> trim = options.Finish(call, false);
  const StreamFields fields = args.TakeRest();
  if (fields.empty() || fields.size() % 2 != 0) args.Reject(WrongArgumentCount(call.command));
  if (wanted.time == 0U && wanted.sequence == 0U)
    args.Reject("ERR The ID specified in XADD must be greater than 0-0");
  if (TotalSize(fields) > Stream::kLargestEntry)
    args.Reject("ERR Elements are too large to be stored");
  Editor<Stream> stream(call, key);
  if (call.RejectBadArguments()) return;
  if (needs_stream && !stream.exists()) return call.reply.Null();

  const Result<StreamId> id = wanted.After(stream->history.last_id, call.now());
  if (!id) return call.reply.Error(id.error());
  stream->Append(*id, fields, call.limits().stream);
  stream.Changed({event::kStream, "xadd"});

  const std::string text = id->ToString();
  if (trim && stream->Trim(*trim) > 0) {
    stream.Changed(kTrimmed);
    // Another server's nodes may end elsewhere, so the effect says exactly what is left.
    call.ReplaceEffect("XADD", key, "MAXLEN", static_cast<int64_t>(stream->size()), text, fields);
  } else {
    call.ReplaceEffect("XADD", key, text, fields);
  }
  call.reply.Bulk(text);
}

void TrimFront(Call& call) {
  const auto key = call.args.Take<Key>();
  TrimOptions options;
  while (options.Take(call.args)) continue;
  call.args.ExpectEnd();
  const std::optional<StreamTrim> trim = options.Finish(call, true);
  Editor<Stream> stream(call, key);
  if (call.RejectBadArguments() || !trim) return;

  const size_t removed = stream->Trim(*trim);
  if (removed > 0) {
    stream.Changed(kTrimmed);
    call.ReplaceEffect("XTRIM", key, "MAXLEN", static_cast<int64_t>(stream->size()));
  }
  call.reply.Count(removed);
}

void DeleteEntries(Call& call) {
  Editor<Stream> stream(call, call.args.Take<Key>());
  const std::vector<StreamId> ids = stream.exists() ? TakeIds(call.args) : std::vector<StreamId>();
  if (call.RejectBadArguments()) return;

  const size_t deleted =
      std::ranges::count_if(ids, [&](StreamId id) { return stream->Delete(id); });
  if (deleted > 0) stream.Changed({event::kStream, "xdel"});
  call.reply.Count(deleted);
}

template <Direction Way>
void ListEntries(Call& call) {
  auto [key, start, end] = call.args.Take<Key, Bytes, Bytes>();
  if (Way == Direction::kBackward) std::swap(start, end);
  const StreamRange range{ToRangeStart(call.args, start), ToRangeEnd(call.args, end)};
  int64_t count = INT64_MAX;
  while (call.args.TakeIfWithValue("COUNT")) count = call.args.Take<int64_t>();
  call.args.ExpectEnd();
  const auto* stream = Find<Stream>(call, key);
  if (call.RejectBadArguments()) return;

  if (stream == nullptr) return call.reply.Array(0);
  count > 0 ? WriteEntries(call.reply, EntriesIn(*stream, range, Way, count))
            : call.reply.NullArray();
}

void SetHistory(Call& call) {
  ArgumentCursor& args = call.args;
  const auto key = args.Take<Key>();
  const StreamId last = ToId(args, args.Take<Bytes>());
  std::optional<int64_t> added;
  StreamId last_deleted;
  while (args.More()) {
    if (args.TakeIfWithValue("ENTRIESADDED")) {
      added = args.TakeAtLeast(0, errors::kNotInteger, "ERR entries_added must be positive");
    } else if (args.TakeIfWithValue("MAXDELETEDID")) {
      last_deleted = ToId(args, args.Take<Bytes>());
      if (last < last_deleted)
        args.Reject(
            "ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  Editor<Stream> stream(call, key);
  Stream::History& history = stream->history;
  if (!stream.exists()) args.Reject(errors::kNoSuchKey);
  // Redis 7.0 allows that, so its stream or AOF may have it.
  if (last < history.last_deleted_id && !call.client.is_replaying())
    args.Reject("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id");
  if (last < stream->LastEntryId())
    args.Reject("ERR The ID specified in XSETID is smaller than the target stream top item");
  if (added && std::cmp_less(*added, stream->size())) {
    args.Reject(
        "ERR The entries_added specified in XSETID is smaller than the target stream length");
  }
  if (call.RejectBadArguments()) return;

  history = {last, last_deleted.is_zero() ? history.last_deleted_id : last_deleted,
             added.value_or(history.entries_added)};
  stream.Changed(GroupEvent("xsetid"));
  call.reply.Ok();
}

}  // namespace

void AddStreamCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  table.Add({
      {"xadd", Add, -5, kGrows | kFast, acl::kStream, OneKey(key::kUpdated),
       "key [NOMKSTREAM] [<MAXLEN | MINID> [= | ~] threshold [LIMIT count]] <* | id> field value "
       "[field value ...]",
       "Adds an entry to a stream, and may trim it.", tip::kRandom},
      {"xtrim", TrimFront, -4, kWrite, acl::kStream, OneKey(key::kReduced),
       "key <MAXLEN | MINID> [= | ~] threshold [LIMIT count]",
       "Removes the oldest entries; with ~, only whole nodes of them.", tip::kRandom},
      {"xdel", DeleteEntries, -3, kWrite | kFast, acl::kStream, OneKey(key::kReduced),
       "key id [id ...]", "Deletes entries."},
      {"xlen", ReplyWithSize<Stream>, 2, kReadOnly | kFast, acl::kStream, OneKey(key::kReadOnly),
       "key", "Counts a stream's entries."},
      {"xrange", ListEntries<Direction::kForward>, -4, kReadOnly, acl::kStream, kRead,
       "key start end [COUNT count]", "Gives the entries from one id to another."},
      {"xrevrange", ListEntries<Direction::kBackward>, -4, kReadOnly, acl::kStream, kRead,
       "key end start [COUNT count]", "XRANGE, newest first."},
      {"xsetid", SetHistory, -3, kGrows | kFast, acl::kStream, OneKey(key::kUpdated),
       "key last-id [ENTRIESADDED count] [MAXDELETEDID id]",
       "Sets what a stream remembers of its past."},
  });
}

}  // namespace shoal
