// Sorted sets, by member and from either end. Ranges are in sorted_set_ranges.cpp.

#include "node/commands/browsing.h"
#include "node/commands/data_commands.h"
#include "node/commands/popping.h"
#include "node/commands/scores.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

constexpr Event kScoredRemoved{event::kSortedSet, "zrem"};

AddOptions TakeAddOptions(ArgumentCursor& args, bool increments) {
  AddOptions options{.increments = increments};
  while (args.TakeFlag({{"NX", options.only_new},
                        {"XX", options.only_existing},
                        {"GT", options.only_up},
                        {"LT", options.only_down},
                        {"CH", options.counts_changes},
                        {"INCR", options.increments}})) {
  }
  if (args.remaining() == 0 || args.remaining() % 2 != 0) args.Reject(errors::kSyntax);
  if (options.only_new && options.only_existing)
    args.Reject("ERR XX and NX options at the same time are not compatible");
  if (std::ranges::count(std::array{options.only_new, options.only_up, options.only_down}, true) >
      1) {
    args.Reject("ERR GT, LT, and/or NX options at the same time are not compatible");
  }
  if (options.increments && args.remaining() > 2)
    args.Reject("ERR INCR option supports a single increment-element pair");
  return options;
}

template <bool Increments>
void Add(Call& call) {
  const auto key = call.args.Take<Key>();
  const AddOptions options = TakeAddOptions(call.args, Increments);
  ArgumentCursor pairs = call.args;
  while (call.args.More()) call.args.Take<double, Bytes>();
  Editor<SortedSet> set(call, key);
  if (call.RejectBadArguments()) return;

  ScoreSetter setter(call, set, options);
  while (pairs.More()) {
    const auto [score, member] = pairs.Take<double, Bytes>();
    setter.Put(member, score);
  }
  setter.Finish();
}

template <bool Many>
void Score(Call& call) {
  const auto& set = Read<SortedSet>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  if (Many) call.reply.Array(call.args.remaining());
  for (const Bytes member : call.args.TakeRest()) {
    const std::optional<double> score = set.ScoreOf(member);
    score ? call.reply.Double(*score) : call.reply.Null();
  }
}

template <bool FromLowest>
void Rank(Call& call) {
  if (call.args.remaining() > 3) return call.reply.Error(WrongArgumentCount(call.command));
  const auto [key, member] = call.args.Take<Key, Bytes>();
  const bool with_score = call.args.TakeIf("WITHSCORE");
  call.args.ExpectEnd();
  const auto& set = Read<SortedSet>(call, key);
  if (call.RejectBadArguments()) return;

  const std::optional<double> score = set.ScoreOf(member);
  if (!score) return with_score ? call.reply.NullArray() : call.reply.Null();
  const size_t rank = set.RankOf(member, *score);
  if (with_score) call.reply.Array(2);
  call.reply.Count(FromLowest ? rank : set.size() - 1 - rank);
  if (with_score) call.reply.Double(*score);
}

// The set has that many. Each goes as a member and a score, in an array of its own if nested.
void PopIntoReply(Call& call, Bytes key, Editor<SortedSet>& set, bool lowest, size_t count,
                  bool nested) {
  if (count == 0) return;
  VisitRanks(*set, {0, count}, lowest ? Direction::kForward : Direction::kBackward,
             [&](Bytes member, double score) {
               if (nested) call.reply.Array(2);
               call.reply.Bulk(member);
               call.reply.Double(score);
             });
  set->EraseRanks(lowest ? 0 : set->size() - count, count);
  set.Changed({event::kSortedSet, lowest ? "zpopmin" : "zpopmax"});
  call.ReplaceEffect(lowest ? "ZPOPMIN" : "ZPOPMAX", key, static_cast<int64_t>(count));
}

template <bool Lowest>
void PopScored(Call& call) {
  if (call.args.remaining() > 2) call.args.Reject(errors::kSyntax);
  const auto key = call.args.Take<Key>();
  const std::optional<size_t> wanted = TakePopCount(call.args);
  Editor<SortedSet> set(call, key);
  if (call.RejectBadArguments()) return;

  const size_t count = std::min(wanted.value_or(1), set->size());
  const bool nested = wanted && call.reply.resp3();
  call.reply.Array(nested ? count : count * 2);
  PopIntoReply(call, key.name, set, Lowest, count, nested);
}

template <bool Lowest>
void PopScoredOrWait(Call& call) {
  PopFromFirst<SortedSet>(call, TakeKeysAndTimeout(call), [&](Bytes key, Editor<SortedSet>& set) {
    call.reply.Array(3);
    call.reply.Bulk(key);
    PopIntoReply(call, key, set, Lowest, 1, false);
  });
}

void PopScoredFromSeveral(Call& call) {
  const PopRequest request = TakeMultiPop(call, "MIN", "MAX");
  PopFromFirst<SortedSet>(call, request, [&](Bytes key, Editor<SortedSet>& set) {
    const size_t count = std::min(request.count, set->size());
    call.reply.Array(2);
    call.reply.Bulk(key);
    call.reply.Array(count);
    PopIntoReply(call, key, set, request.from_front, count, true);
  });
}

void RandomScored(Call& call) {
  ReplyWithSample<SortedSet>(call, "WITHSCORES",
                             [&](Bytes /*member*/, double score) { call.reply.Double(score); });
}

void ScanScored(Call& call) {
  ReplyWithScan<SortedSet>(call, [](auto& texts, Bytes /*member*/, double score) {
    texts.push_back(FormatDouble(score));
  });
}

}  // namespace

void AddSortedSetCommands(CommandTable& table) {
  using namespace flag;
  using acl::kSortedSet;
  constexpr CommandFlags kReads = kReadOnly | kFast;
  constexpr CommandFlags kWrites = kWrite | kFast;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr KeySpecs kAwaited = Keys({key::kTaken, 1, -2});
  table.Add({
      {"zadd", Add<false>, -4, kGrows | kFast, kSortedSet, OneKey(key::kUpdated),
       "key [NX | XX] [GT | LT] [CH] [INCR] score member [score member ...]",
       "Adds members, or changes their scores."},
      {"zincrby", Add<true>, 4, kGrows | kFast, kSortedSet, OneKey(key::kUpdatedAndReturned),
       "key increment member", "Adds to a member's score."},
      {"zrem", RemoveNamed<SortedSet, kScoredRemoved>, -3, kWrites, kSortedSet,
       OneKey(key::kReduced), "key member [member ...]", "Removes members."},
      {"zcard", ReplyWithSize<SortedSet>, 2, kReads, kSortedSet, OneKey(key::kReadOnly), "key",
       "Counts a sorted set's members."},
      {"zscore", Score<false>, 3, kReads, kSortedSet, kRead, "key member",
       "Gives a member's score."},
      {"zmscore", Score<true>, -3, kReads, kSortedSet, kRead, "key member [member ...]",
       "Gives the scores of several members."},
      {"zrank", Rank<true>, -3, kReads, kSortedSet, kRead, "key member [WITHSCORE]",
       "Counts the members below a member."},
      {"zrevrank", Rank<false>, -3, kReads, kSortedSet, kRead, "key member [WITHSCORE]",
       "Counts the members above a member."},
      {"zpopmin", PopScored<true>, -2, kWrites, kSortedSet, OneKey(key::kTaken), "key [count]",
       "Takes the lowest members."},
      {"zpopmax", PopScored<false>, -2, kWrites, kSortedSet, OneKey(key::kTaken), "key [count]",
       "Takes the highest members."},
      {"bzpopmin", PopScoredOrWait<true>, -3, kWrites | kBlocking, kSortedSet, kAwaited,
       "key [key ...] timeout", "Takes the lowest member of the first set that has one, or waits."},
      {"bzpopmax", PopScoredOrWait<false>, -3, kWrites | kBlocking, kSortedSet, kAwaited,
       "key [key ...] timeout",
       "Takes the highest member of the first set that has one, or waits."},
      {"zmpop", PopScoredFromSeveral, -4, kWrite, kSortedSet, Keys(CountedKeys(1, key::kTaken)),
       "numkeys key [key ...] <MIN | MAX> [COUNT count]",
       "Takes members from the first set that has any."},
      {"bzmpop", PopScoredFromSeveral, -5, kWrite | kBlocking, kSortedSet,
       Keys(CountedKeys(2, key::kTaken)), "timeout numkeys key [key ...] <MIN | MAX> [COUNT count]",
       "ZMPOP that waits."},
      {"zrandmember", RandomScored, -2, kReadOnly, kSortedSet, kRead, "key [count [WITHSCORES]]",
       "Picks members at random; a negative count lets them repeat.", tip::kRandom},
      {"zscan", ScanScored, -3, kReadOnly, kSortedSet, kRead,
       "key cursor [MATCH pattern] [COUNT count]",
       "Gives the members and their scores, a few at a time.", tip::kRandom},
  });
}

}  // namespace shoal
