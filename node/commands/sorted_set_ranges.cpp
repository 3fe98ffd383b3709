// Ranges of a sorted set: by rank, by score, or by member among equal scores. Each comes down to a
// stretch of ranks, so counting and skipping take logarithmic time.

#include "node/commands/data_commands.h"
#include "node/commands/scores.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

using enum Direction;

enum class By : uint8_t { kRank, kScore, kMember };
using enum By;

// One end of a range.
struct Bound {
  int64_t rank = 0;
  double score = 0;
  Bytes member;
  char mark = '[';  // '(' leaves the end out; '-' and '+' are below and above all members.

  // How many members lie below a range that starts here, or up to the end of one that ends here.
  size_t Cut(const SortedSet& set, By by, bool is_start) const {
    const bool or_equal = (mark == '(') == is_start;
    if (by == kScore) return set.CountBelow(score, or_equal);
    if (mark == '-' || mark == '+') return mark == '-' ? 0 : set.size();
    return set.CountWhile(
        [&](Bytes other, double /*score*/) { return or_equal ? other <= member : other < member; });
  }
};

Bound ToBound(ArgumentCursor& args, By by, Bytes text) {
  if (by == kRank) return {.rank = args.ToInteger(text)};
  if (by == kScore) {
    const bool is_open = text.starts_with('(');
    const std::optional<double> score = ParseDoubleLoosely(text.substr(is_open ? 1 : 0));
    if (!score) args.Reject("ERR min or max is not a float");
    return {.score = score.value_or(0), .mark = is_open ? '(' : '['};
  }
  if (text == "-" || text == "+" || text.starts_with('(') || text.starts_with('[')) {
    return {.member = text.substr(1), .mark = text[0]};
  }
  args.Reject("ERR min or max not valid string range item");
  return {};
}

struct ScoredRange {
  By by;
  Direction direction;
  Bound from;
  Bound to;

  // Counted in the direction.
  Stretch RanksIn(const SortedSet& set) const {
    if (by == kRank) return StretchIn(set.size(), from.rank, to.rank);
    const bool forward = direction == kForward;
    const size_t first = (forward ? from : to).Cut(set, by, true);
    const Stretch ranks{first, std::max((forward ? to : from).Cut(set, by, false), first) - first};
    return forward ? ranks : ranks.Mirrored(set.size());
  }
};

ScoredRange TakeRange(ArgumentCursor& args, By by) {
  return {by, kForward, ToBound(args, by, args.Take<Bytes>()),
          ToBound(args, by, args.Take<Bytes>())};
}

struct Query {
  ScoredRange range;
  bool with_scores = false;
  int64_t offset = 0;
  int64_t count = -1;

  Stretch RanksIn(const SortedSet& set) const {
    const Stretch ranks = range.RanksIn(set);
    return range.by == kRank ? ranks : ranks.Limited(offset, count);
  }
};

// What the command's name does not say, its options may.
Query TakeQuery(ArgumentCursor& args, std::optional<By> by, std::optional<Direction> direction,
                bool stores) {
  const auto [from, to] = args.Take<Bytes, Bytes>();
  Query query{};
  while (args.More()) {
    if (!stores && args.TakeIf("WITHSCORES")) {
      query.with_scores = true;
    } else if (args.remaining() >= 3 && args.TakeIf("LIMIT")) {
      std::tie(query.offset, query.count) = args.Take<int64_t, int64_t>();
    } else if (!direction && args.TakeIf("REV")) {
      direction = kBackward;
    } else if (!by) {
      by = args.TakeEither("BYSCORE", "BYLEX") ? kScore : kMember;
    } else {
      args.Reject(errors::kSyntax);
    }
  }
  const By unit = by.value_or(kRank);
  if (query.count != -1 && unit == kRank) {
    args.Reject(
        "ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
  }
  if (query.with_scores && unit == kMember) {
    args.Reject("ERR syntax error, WITHSCORES not supported in combination with BYLEX");
  }
  query.range = {unit, direction.value_or(kForward), ToBound(args, unit, from),
                 ToBound(args, unit, to)};
  return query;
}

void ReplyWithRange(Call& call, std::optional<By> by, std::optional<Direction> direction) {
  const auto key = call.args.Take<Key>();
  const Query query = TakeQuery(call.args, by, direction, false);
  const auto& set = Read<SortedSet>(call, key);
  if (call.RejectBadArguments()) return;
  ReplyWithRanks(call.reply, set, query.RanksIn(set), query.range.direction, query.with_scores);
}

void AnyRange(Call& call) { ReplyWithRange(call, std::nullopt, std::nullopt); }

template <By Unit, Direction Way>
void RangeBy(Call& call) {
  ReplyWithRange(call, Unit, Way);
}

void StoreRange(Call& call) {
  const auto [destination, source] = call.args.Take<Key, Key>();
  const Query query = TakeQuery(call.args, std::nullopt, std::nullopt, true);
  const auto& set = Read<SortedSet>(call, source);
  if (call.RejectBadArguments()) return;

  SortedSet result;
  VisitRanks(set, query.RanksIn(set), query.range.direction, [&](Bytes member, double score) {
    result.Put(member, score, call.limits().sorted_set);
  });
  StoreResult(call, destination, std::move(result), {event::kSortedSet, "zrangestore"});
}

template <By Unit>
void CountRange(Call& call) {
  const auto key = call.args.Take<Key>();
  const ScoredRange range = TakeRange(call.args, Unit);
  const auto& set = Read<SortedSet>(call, key);
  if (call.RejectBadArguments()) return;
  call.reply.Count(range.RanksIn(set).count);
}

template <By Unit>
void RemoveRange(Call& call) {
  const auto key = call.args.Take<Key>();
  const ScoredRange range = TakeRange(call.args, Unit);
  Editor<SortedSet> set(call, key);
  if (call.RejectBadArguments()) return;

  const Stretch ranks = range.RanksIn(*set);
  set->EraseRanks(ranks.first, ranks.count);
  if (ranks.count > 0) set.Changed({event::kSortedSet, call.command.name});
  call.reply.Count(ranks.count);
}

}  // namespace

void AddSortedSetRangeCommands(CommandTable& table) {
  using namespace flag;
  using acl::kSortedSet;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr KeySpecs kReduced = OneKey(key::kReduced);
  table.Add({
      {"zrange", AnyRange, -4, kReadOnly, kSortedSet, kRead,
       "key start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count] [WITHSCORES]",
       "Gives the members in a range of ranks, scores or names."},
      {"zrangestore", StoreRange, -5, kGrows, kSortedSet, TwoKeys(key::kReplaced, key::kReturned),
       "destination source start stop [BYSCORE | BYLEX] [REV] [LIMIT offset count]",
       "Stores what ZRANGE gives."},
      {"zrevrange", RangeBy<kRank, kBackward>, -4, kReadOnly, kSortedSet, kRead,
       "key start stop [WITHSCORES]", "ZRANGE with REV."},
      {"zrangebyscore", RangeBy<kScore, kForward>, -4, kReadOnly, kSortedSet, kRead,
       "key min max [WITHSCORES] [LIMIT offset count]", "ZRANGE with BYSCORE."},
      {"zrevrangebyscore", RangeBy<kScore, kBackward>, -4, kReadOnly, kSortedSet, kRead,
       "key max min [WITHSCORES] [LIMIT offset count]", "ZRANGE with BYSCORE and REV."},
      {"zrangebylex", RangeBy<kMember, kForward>, -4, kReadOnly, kSortedSet, kRead,
       "key min max [LIMIT offset count]", "ZRANGE with BYLEX."},
      {"zrevrangebylex", RangeBy<kMember, kBackward>, -4, kReadOnly, kSortedSet, kRead,
       "key max min [LIMIT offset count]", "ZRANGE with BYLEX and REV."},
      {"zcount", CountRange<kScore>, 4, kReadOnly | kFast, kSortedSet, kRead, "key min max",
       "Counts the members in a range of scores."},
      {"zlexcount", CountRange<kMember>, 4, kReadOnly | kFast, kSortedSet, kRead, "key min max",
       "Counts the members in a range of names."},
      {"zremrangebyrank", RemoveRange<kRank>, 4, kWrite, kSortedSet, kReduced, "key start stop",
       "Removes the members in a range of ranks."},
      {"zremrangebyscore", RemoveRange<kScore>, 4, kWrite, kSortedSet, kReduced, "key min max",
       "Removes the members in a range of scores."},
      {"zremrangebylex", RemoveRange<kMember>, 4, kWrite, kSortedSet, kReduced, "key min max",
       "Removes the members in a range of names."},
  });
}

}  // namespace shoal
