// Unions, intersections and differences, of sets and of sorted sets.

#include "node/commands/data_commands.h"
#include "node/commands/scores.h"
#include "node/engine/command_table.h"
#include "node/values/set_algebra.h"

namespace shoal {
namespace {

using algebra::Aggregate;
using algebra::Combination;
using algebra::Operation;
using enum Operation;

Combination TakeSets(Call& call, Operation operation, size_t count) {
  Combination combination{operation};
  while (call.args.More() && combination.operands.size() < count) {
    combination.operands.push_back({.set = Find<Set>(call, call.args.Take<Key>())});
  }
  return combination;
}

Set ToSet(const Combination& combination, const EncodingLimits& limits) {
  Set result;
  combination.ForEach([&](Bytes member, double /*score*/) { result.Insert(member, limits); });
  return result;
}

template <Operation Which>
void CombineSets(Call& call) {
  const Combination combination = TakeSets(call, Which, call.args.remaining());
  if (call.RejectBadArguments()) return;

  std::vector<std::string> members;
  const auto add = [&](Bytes member, double /*score*/ = 0) { members.emplace_back(member); };
  // Applications have come to expect a small union of integers in order.
  const auto is_compact = [](const algebra::Operand& operand) {
    return operand.set == nullptr || operand.set->is_compact();
  };
  if (Which == kUnion && std::ranges::all_of(combination.operands, is_compact)) {
    ToSet(combination, call.limits()).ForEach(add);
  } else {
    combination.ForEach(add);
  }
  call.reply.Set(members.size());
  for (const std::string& member : members) call.reply.Bulk(member);
}

template <Operation Which>
void StoreSets(Call& call) {
  const auto destination = call.args.Take<Key>();
  const Combination combination = TakeSets(call, Which, call.args.remaining());
  if (call.RejectBadArguments()) return;
  StoreResult(call, destination, ToSet(combination, call.limits()),
              {event::kSet, call.command.name});
}

size_t TakeLimit(ArgumentCursor& args) {
  size_t limit = 0;
  while (args.TakeIfWithValue("LIMIT")) limit = args.TakeAtLeast(0, "ERR LIMIT can't be negative");
  args.ExpectEnd();
  return limit;
}

void CountCommonMembers(Call& call) {
  const size_t count = call.args.TakeAtLeast(1, errors::kNoKeyCount);
  if (count > call.args.remaining())
    return call.reply.Error("ERR Number of keys can't be greater than number of args");
  ArgumentCursor options = call.args;
  options.TakeSome(count);
  const size_t limit = TakeLimit(options);
  if (options.error()) return call.reply.Error(*options.error());

  const Combination combination = TakeSets(call, kIntersection, count);
  if (call.RejectBadArguments()) return;
  call.reply.Count(combination.Count(limit));
}

// "numkeys key [key ...]", each a set or a sorted set.
Combination TakeOperands(Call& call, Operation operation) {
  const auto count = call.args.Take<int64_t>();
  if (count < 1)
    call.args.Reject(
        fmt::format("ERR at least 1 input key is needed for '{}' command", call.command.name));
  if (std::cmp_greater(count, call.args.remaining())) call.args.Reject(errors::kSyntax);

  Combination combination{operation};
  while (call.args.More() && std::ssize(combination.operands) < count) {
    algebra::Operand& operand = combination.operands.emplace_back();
    const Entry* entry = call.db.Read(call.args.Take<Key>());
    if (entry == nullptr) continue;
    if (entry->type() == ValueType::kSet) {
      operand.set = &entry->As<Set>();
    } else if (entry->type() == ValueType::kSortedSet) {
      operand.sorted_set = &entry->As<SortedSet>();
    } else {
      call.args.Reject(errors::kWrongType);
    }
  }
  return combination;
}

// Takes WEIGHTS or AGGREGATE, if that is next.
bool TakeScoring(ArgumentCursor& args, Combination& combination) {
  if (combination.operation == kDifference) return false;
  if (args.remaining() > combination.operands.size() && args.TakeIf("WEIGHTS")) {
    for (auto& operand : combination.operands)
      operand.weight = args.TakeDouble("ERR weight value is not a float");
    return true;
  }
  if (!args.TakeIfWithValue("AGGREGATE")) return false;
  if (args.TakeIf("SUM")) {
    combination.aggregate = Aggregate::kSum;
  } else {
    combination.aggregate = args.TakeEither("MIN", "MAX") ? Aggregate::kMin : Aggregate::kMax;
  }
  return true;
}

SortedSet ToSortedSet(const Combination& combination, const PackLimits& limits) {
  SortedSet result;
  combination.ForEach([&](Bytes member, double score) { result.Put(member, score, limits); });
  return result;
}

template <Operation Which>
void CombineSorted(Call& call) {
  Combination combination = TakeOperands(call, Which);
  bool with_scores = false;
  while (call.args.More()) {
    if (call.args.TakeIf("WITHSCORES")) {
      with_scores = true;
    } else if (!TakeScoring(call.args, combination)) {
      call.args.Reject(errors::kSyntax);
    }
  }
  if (call.RejectBadArguments()) return;

  const SortedSet result = ToSortedSet(combination, PackLimits());
  ReplyWithRanks(call.reply, result, {0, result.size()}, Direction::kForward, with_scores);
}

template <Operation Which>
void StoreSorted(Call& call) {
  const auto destination = call.args.Take<Key>();
  Combination combination = TakeOperands(call, Which);
  while (TakeScoring(call.args, combination)) continue;
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;
  StoreResult(call, destination, ToSortedSet(combination, call.limits().sorted_set),
              {event::kSortedSet, call.command.name});
}

void CountCommonSorted(Call& call) {
  const Combination combination = TakeOperands(call, kIntersection);
  const size_t limit = TakeLimit(call.args);
  if (call.RejectBadArguments()) return;
  call.reply.Count(combination.Count(limit));
}

void AddForSets(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = AllKeys(key::kReturned);
  constexpr KeySpecs kStored = Keys({key::kReplaced, 1}, KeysFrom(2, key::kReturned));
  constexpr std::string_view kKeys = "key [key ...]";
  constexpr std::string_view kIntoKey = "destination key [key ...]";
  table.Add({
      {"sunion", CombineSets<kUnion>, -2, kReadOnly, acl::kSet, kRead, kKeys,
       "Gives the members that any of the sets has.", tip::kRandomOrder},
      {"sinter", CombineSets<kIntersection>, -2, kReadOnly, acl::kSet, kRead, kKeys,
       "Gives the members that all of the sets have.", tip::kRandomOrder},
      {"sdiff", CombineSets<kDifference>, -2, kReadOnly, acl::kSet, kRead, kKeys,
       "Gives the members that only the first set has.", tip::kRandomOrder},
      {"sunionstore", StoreSets<kUnion>, -3, kGrows, acl::kSet, kStored, kIntoKey,
       "Stores what SUNION gives."},
      {"sinterstore", StoreSets<kIntersection>, -3, kGrows, acl::kSet, kStored, kIntoKey,
       "Stores what SINTER gives."},
      {"sdiffstore", StoreSets<kDifference>, -3, kGrows, acl::kSet, kStored, kIntoKey,
       "Stores what SDIFF gives."},
      {"sintercard", CountCommonMembers, -3, kReadOnly, acl::kSet,
       Keys(CountedKeys(1, key::kReturned)), "numkeys key [key ...] [LIMIT limit]",
       "Counts what SINTER gives."},
  });
}

void AddForSortedSets(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = Keys(CountedKeys(1, key::kReturned));
  constexpr KeySpecs kStored = Keys({key::kReplaced, 1}, CountedKeys(2, key::kReturned));
  constexpr std::string_view kKeys =
      "numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM | MIN | MAX>] "
      "[WITHSCORES]";
  constexpr std::string_view kIntoKey =
      "destination numkeys key [key ...] [WEIGHTS weight [weight ...]] [AGGREGATE <SUM | MIN | "
      "MAX>]";
  table.Add({
      {"zunion", CombineSorted<kUnion>, -3, kReadOnly, acl::kSortedSet, kRead, kKeys,
       "Gives the members that any of the sets has, by their combined scores."},
      {"zinter", CombineSorted<kIntersection>, -3, kReadOnly, acl::kSortedSet, kRead, kKeys,
       "Gives the members that all of the sets have, by their combined scores."},
      {"zdiff", CombineSorted<kDifference>, -3, kReadOnly, acl::kSortedSet, kRead,
       "numkeys key [key ...] [WITHSCORES]", "Gives the members that only the first set has."},
      {"zunionstore", StoreSorted<kUnion>, -4, kGrows, acl::kSortedSet, kStored, kIntoKey,
       "Stores what ZUNION gives."},
      {"zinterstore", StoreSorted<kIntersection>, -4, kGrows, acl::kSortedSet, kStored, kIntoKey,
       "Stores what ZINTER gives."},
      {"zdiffstore", StoreSorted<kDifference>, -4, kGrows, acl::kSortedSet, kStored,
       "destination numkeys key [key ...]", "Stores what ZDIFF gives."},
      {"zintercard", CountCommonSorted, -3, kReadOnly, acl::kSortedSet, kRead,
       "numkeys key [key ...] [LIMIT limit]", "Counts what ZINTER gives."},
  });
}

}  // namespace

void AddCombinationCommands(CommandTable& table) {
  AddForSets(table);
  AddForSortedSets(table);
}

}  // namespace shoal
