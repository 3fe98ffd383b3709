// Sets, one at a time. Unions and the like are in combinations.cpp.

#include "node/commands/browsing.h"
#include "node/commands/data_commands.h"
#include "node/commands/popping.h"
#include "node/engine/command_table.h"
#include "node/values/set.h"

namespace shoal {
namespace {

constexpr Event kAdded{event::kSet, "sadd"};
constexpr Event kRemoved{event::kSet, "srem"};

// Members in one effect, so that none passes a replica's limits.
constexpr size_t kEffectBatch = 1024;

void AddMembers(Call& call) {
  Editor<Set> set(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  size_t added = 0;
  for (const Bytes member : call.args.TakeRest())
    added += set->Insert(member, call.limits()) ? 1 : 0;
  if (added > 0) set.Changed(kAdded);
  call.reply.Count(added);
}

template <bool Many>
void Contains(Call& call) {
  const auto& set = Read<Set>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  if (Many) call.reply.Array(call.args.remaining());
  for (const Bytes member : call.args.TakeRest()) call.reply.Boolean(set.Contains(member));
}

void Members(Call& call) {
  const auto& set = Read<Set>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  call.reply.Set(set.size());
  set.ForEach([&](Bytes member) { call.reply.Bulk(member); });
}

void MoveMember(Call& call) {
  const auto [from, to, member] = call.args.Take<Key, Key, Bytes>();
  if (call.db.Peek(from) == nullptr) return call.reply.Integer(0);
  Editor<Set> source(call, from);
  if (call.RejectBadArguments()) return;
  if (from.name == to.name) return call.reply.Boolean(source->Contains(member));

  Editor<Set> target(call, to);
  if (call.RejectBadArguments()) return;
  if (!source->Erase(member)) return call.reply.Integer(0);
  source.Changed(kRemoved);
  if (target->Insert(member, call.limits())) target.Changed(kAdded);
  call.reply.Integer(1);
}

void Pop(Call& call) {
  if (call.args.remaining() > 2) call.args.Reject(errors::kSyntax);
  const auto key = call.args.Take<Key>();
  const std::optional<size_t> wanted = TakePopCount(call.args);
  Editor<Set> set(call, key);
  if (call.RejectBadArguments()) return;

  const size_t count = std::min(wanted.value_or(1), set->size());
  if (wanted) call.reply.Set(count);
  if (!wanted && count == 0) call.reply.Null();
  std::vector<std::string> batch;
  for (size_t done = 1; done <= count; ++done) {
    set->Sample(call.keyspace.random(), [&](Bytes member) { batch.emplace_back(member); });
    set->Erase(batch.back());
    call.reply.Bulk(batch.back());
    if (batch.size() == kEffectBatch || done == count)
      call.ReplaceEffect("SREM", key, std::exchange(batch, {}));
  }
  if (count > 0) set.Changed({event::kSet, "spop"});
}

void RandomMembers(Call& call) {
  ReplyWithSample<Set>(call, {}, [](Bytes /*member*/) {});
}

void ScanMembers(Call& call) {
  ReplyWithScan<Set>(call, [](auto& /*texts*/, Bytes /*member*/) {});
}

}  // namespace

void AddSetCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr KeySpecs kMeasured = OneKey(key::kReadOnly);
  constexpr std::string_view kMembers = "key member [member ...]";
  table.Add({
      {"sadd", AddMembers, -3, kGrows | kFast, acl::kSet, OneKey(key::kExtended), kMembers,
       "Adds members to a set."},
      {"srem", RemoveNamed<Set, kRemoved>, -3, kWrite | kFast, acl::kSet, OneKey(key::kReduced),
       kMembers, "Removes members from a set."},
      {"scard", ReplyWithSize<Set>, 2, kReadOnly | kFast, acl::kSet, kMeasured, "key",
       "Counts a set's members."},
      {"sismember", Contains<false>, 3, kReadOnly | kFast, acl::kSet, kMeasured, "key member",
       "Tells whether a set has a member."},
      {"smismember", Contains<true>, -3, kReadOnly | kFast, acl::kSet, kRead, kMembers,
       "Tells for each member whether a set has it."},
      {"smembers", Members, 2, kReadOnly, acl::kSet, kRead, "key", "Gives every member.",
       tip::kRandomOrder},
      {"smove", MoveMember, 4, kWrite | kFast, acl::kSet, TwoKeys(key::kTaken, key::kExtended),
       "source destination member", "Moves a member from one set to another."},
      {"spop", Pop, -2, kWrite | kFast, acl::kSet, OneKey(key::kTaken), "key [count]",
       "Takes members at random.", tip::kRandom},
      {"srandmember", RandomMembers, -2, kReadOnly, acl::kSet, kRead, "key [count]",
       "Picks members at random; a negative count lets them repeat.", tip::kRandom},
      {"sscan", ScanMembers, -3, kReadOnly, acl::kSet, kRead,
       "key cursor [MATCH pattern] [COUNT count]", "Gives the members, a few at a time.",
       tip::kRandom},
  });
}

}  // namespace shoal
