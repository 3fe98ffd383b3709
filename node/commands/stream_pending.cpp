// Entries that a group has handed out and not had acknowledged: listing, settling and claiming
// them.

#include "node/commands/data_commands.h"
#include "node/commands/stream_access.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

void Acknowledge(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  Editor<Stream> stream(call, key);
  ConsumerGroup* group = FindGroup(*stream, name);
  const std::vector<StreamId> ids = group != nullptr ? TakeIds(call.args) : std::vector<StreamId>();
  if (call.RejectBadArguments()) return;

  const size_t count =
      std::ranges::count_if(ids, [&](StreamId id) { return group->Acknowledge(id); });
  if (count > 0) stream.Changed(GroupEvent());
  call.reply.Count(count);
}

void WriteSummary(resp::ReplyWriter& reply, const ConsumerGroup& group) {
  const RadixTree<Pending>& pending = group.pending();
  reply.Array(4);
  reply.Count(pending.size());
  for (const auto* leaf : {pending.First(), pending.Last()}) {
    leaf != nullptr ? WriteId(reply, StreamId::FromKey(leaf->key)) : reply.Null();
  }
  if (pending.empty()) return reply.NullArray();

  const auto has_any = [](const auto& named) { return !named.second.pending.empty(); };
  reply.Array(std::ranges::count_if(group.consumers(), has_any));
  for (const auto& [name, consumer] : group.consumers()) {
    if (!consumer.pending.empty())
      reply.Bulks(std::array<Bytes, 2>{name, std::to_string(consumer.pending.size())});
  }
}

struct PendingQuery {
  Milliseconds least_idle{};
  StreamRange range;
  int64_t count = 0;
  std::optional<Bytes> consumer;
};

PendingQuery TakePendingQuery(ArgumentCursor& args) {
  if (args.remaining() < 3 || args.remaining() > 6) args.Reject(errors::kSyntax);
  PendingQuery query;
  if (args.TakeIf("IDLE")) query.least_idle = Milliseconds(args.Take<int64_t>());
  const auto [start, end, count] = args.Take<Bytes, Bytes, int64_t>();
  query.count = count;
  query.range = {ToRangeStart(args, start), ToRangeEnd(args, end)};
  if (args.More()) query.consumer = args.Take<Bytes>();
  return query;
}

void WriteMatches(Call& call, const ConsumerGroup& group, const PendingQuery& query) {
  std::vector<std::pair<StreamId, const Pending*>> matches;
  const auto collect = [&](StreamId id, const Pending& pending) {
    if (id > query.range.last || std::ssize(matches) >= query.count) return false;
    if (pending.IdleAt(call.now()) >= query.least_idle) matches.emplace_back(id, &pending);
    return true;
  };
  if (!query.consumer) {
    group.VisitPending(query.range.first, collect);
  } else if (const auto named = group.consumers().find(*query.consumer);
             named != group.consumers().end()) {
    named->second.VisitPending(query.range.first, collect);
  }

  call.reply.Array(matches.size());
  for (const auto& [id, pending] : matches) {
    call.reply.Array(4);
    WriteId(call.reply, id);
    call.reply.Bulk(pending->owner->name);
    call.reply.Integer(pending->IdleAt(call.now()).count());
    call.reply.Integer(pending->deliveries);
  }
}

void ListPending(Call& call) {
  const auto [key, name] = call.args.Take<Key, Bytes>();
  const auto query = call.args.More() ? std::optional(TakePendingQuery(call.args)) : std::nullopt;
  const ConsumerGroup* group = FindGroup(Read<Stream>(call, key), name);
  if (call.RejectBadArguments()) return;
  if (group == nullptr) return call.reply.Error(NoKeyOrGroup(key.name, name));
  query ? WriteMatches(call, *group, *query) : WriteSummary(call.reply, *group);
}

struct ClaimOptions {
  Milliseconds least_idle;
  WallTime delivered_at;
  std::optional<int64_t> deliveries;
  bool forces = false;  // Claims an entry that is pending for nobody.
  bool ids_only = false;
  StreamId last_id;
};

// Takes entries over for a consumer, and keeps them for the reply.
class Claims {
 public:
  enum class Outcome : uint8_t { kClaimed, kLeft, kGone };

  Claims(const Stream& stream, Consuming& consuming, const ClaimOptions& options, WallTime now)
      : stream_(stream), consuming_(consuming), options_(options), now_(now) {}

  Outcome Try(StreamId id) {
    const std::optional<Stream::Entry> entry = stream_.Find(id);
    if (!entry) {
      consuming_.Drop(id);
      return Outcome::kGone;
    }
    const auto* leaf = consuming_.group().pending().Find(id.key());
    if (leaf != nullptr ? leaf->value.IdleAt(now_) < options_.least_idle : !options_.forces)
      return Outcome::kLeft;

    const Pending before = leaf != nullptr ? leaf->value : Pending();
    const int64_t deliveries = options_.ids_only ? before.deliveries : before.NextDelivery();
    consuming_.Take(id, options_.delivered_at, options_.deliveries.value_or(deliveries));
    claimed_.push_back(*entry);
    return Outcome::kClaimed;
  }

  void Write(resp::ReplyWriter& reply) const {
    if (!options_.ids_only) return WriteEntries(reply, claimed_);
    reply.Array(claimed_.size());
    for (const Stream::Entry& entry : claimed_) WriteId(reply, entry.id);
  }

 private:
  const Stream& stream_;
  Consuming& consuming_;
  const ClaimOptions& options_;
  WallTime now_;
  std::vector<Stream::Entry> claimed_;
};

int64_t TakeNumberFor(Call& call, std::string_view what) {
  return call.args.TakeInteger(
      fmt::format("ERR Invalid {} argument for {}", what, UpperCase(call.command.name)));
}

void TakeClaimOptions(Call& call, ClaimOptions& options) {
  ArgumentCursor& args = call.args;
  // A time that cannot be is more likely a client's clock than a mistake, and counts as now.
  const int64_t now = UnixMilliseconds(call.now());
  const auto within_the_past = [now](int64_t span, int64_t otherwise) {
    return Milliseconds(span >= 0 && span <= now ? span : otherwise);
  };
  while (args.More()) {
    if (args.TakeIfWithValue("IDLE")) {
      options.delivered_at = call.now() - within_the_past(TakeNumberFor(call, "IDLE option"), 0);
    } else if (args.TakeIfWithValue("TIME")) {
      options.delivered_at = WallTime(within_the_past(TakeNumberFor(call, "TIME option"), now));
    } else if (args.TakeIfWithValue("RETRYCOUNT")) {
      const int64_t count = TakeNumberFor(call, "RETRYCOUNT option");
      options.deliveries = count >= 0 ? std::optional(count) : std::nullopt;
    } else if (args.TakeIfWithValue("LASTID")) {
      options.last_id = ToId(args, args.Take<Bytes>());
    } else if (!args.TakeFlag({{"FORCE", options.forces}, {"JUSTID", options.ids_only}})) {
      args.Reject(fmt::format("ERR Unrecognized XCLAIM option '{}'", Echoed(args.Take<Bytes>())));
    }
  }
}

void Claim(Call& call) {
  const auto [key, group, consumer] = call.args.Take<Key, Bytes, Bytes>();
  Editor<Stream> stream(call, key);
  if (FindGroup(*stream, group) == nullptr) call.args.Reject(NoKeyOrGroup(key.name, group));
  ClaimOptions options{Milliseconds(TakeNumberFor(call, "min-idle-time")), call.now()};
  std::vector<StreamId> ids;
  while (ParseStreamId(call.args.Peek())) ids.push_back(ToId(call.args, call.args.Take<Bytes>()));
  TakeClaimOptions(call, options);
  if (call.RejectBadArguments()) return;

  Consuming consuming(call, stream, key.name, group, consumer);
  if (options.last_id > consuming.group().last_delivered) {
    consuming.group().last_delivered = options.last_id;
    consuming.Advanced();
  }
  Claims claims(*stream, consuming, options, call.now());
  for (const StreamId id : ids) claims.Try(id);
  claims.Write(call.reply);
}

void ClaimIdle(Call& call) {
  constexpr int64_t kLooksForEachClaim = 10;
  ArgumentCursor& args = call.args;
  const auto [key, group, consumer] = args.Take<Key, Bytes, Bytes>();
  ClaimOptions options{Milliseconds(TakeNumberFor(call, "min-idle-time")), call.now()};
  const StreamId start = ToRangeStart(args, args.Take<Bytes>());
  int64_t count = 100;
  while (args.More()) {
    if (args.TakeIfWithValue("COUNT")) {
      count = args.TakeBetween(1, INT64_MAX / 16, "ERR COUNT must be > 0");
    } else if (!args.TakeFlag({{"JUSTID", options.ids_only}})) {
      args.Reject(errors::kSyntax);
    }
  }
  Editor<Stream> stream(call, key);
  if (FindGroup(*stream, group) == nullptr) args.Reject(NoKeyOrGroup(key.name, group));
  if (call.RejectBadArguments()) return;

  Consuming consuming(call, stream, key.name, group, consumer);
  Claims claims(*stream, consuming, options, call.now());
  std::vector<std::string> gone;
  const RadixTree<Pending>& pending = consuming.group().pending();
  const auto* next = pending.AtOrAfter(start.key());
  for (int64_t looks = count * kLooksForEachClaim; next != nullptr && looks > 0 && count > 0;
       --looks) {
    const auto id = StreamId::FromKey(next->key);
    const Claims::Outcome outcome = claims.Try(id);
    if (outcome == Claims::Outcome::kGone) gone.push_back(id.ToString());
    if (outcome != Claims::Outcome::kLeft) --count;
    next = pending.After(id.key());
  }

  call.reply.Array(3);
  WriteId(call.reply, StreamId::FromKey(next != nullptr ? next->key : 0));
  claims.Write(call.reply);
  call.reply.Bulks(gone);
}

}  // namespace

void AddStreamPendingCommands(CommandTable& table) {
  using namespace flag;
  table.Add({
      {"xack", Acknowledge, -4, kWrite | kFast, acl::kStream, OneKey(key::kUpdated),
       "key group id [id ...]", "Marks entries as dealt with."},
      {"xpending", ListPending, -3, kReadOnly, acl::kStream, OneKey(key::kReturned),
       "key group [[IDLE milliseconds] start end count [consumer]]",
       "Sums up or lists a group's pending entries.", tip::kRandom},
      {"xclaim", Claim, -6, kWrite | kFast, acl::kStream, OneKey(key::kUpdated),
       "key group consumer min-idle-time id [id ...] [IDLE milliseconds] [TIME unix-milliseconds] "
       "[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID id]",
       "Gives a consumer those of the named pending entries that have been idle long enough.",
       tip::kRandom},
      {"xautoclaim", ClaimIdle, -6, kWrite | kFast, acl::kStream, OneKey(key::kReduced),
       "key group consumer min-idle-time start [COUNT count] [JUSTID]",
       "XCLAIM for the pending entries from an id on, a few at a time.", tip::kRandom},
  });
}

}  // namespace shoal
