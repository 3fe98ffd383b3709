// Setting and reading when a key expires.

#include "node/commands/data_commands.h"
#include "node/commands/deadlines.h"

namespace shoal {
namespace {

ExpireConditions TakeConditions(ArgumentCursor& args) {
  ExpireConditions conditions;
  while (conditions.TakeOne(args)) continue;
  if (args.More())
    args.Reject(fmt::format("ERR Unsupported option {}", Echoed(args.Take<Bytes>())));
  if (conditions.has_none && (conditions.has_one || conditions.later || conditions.sooner)) {
    args.Reject("ERR NX and XX, GT or LT options at the same time are not compatible");
  }
  if (conditions.later && conditions.sooner) {
    args.Reject("ERR GT and LT options at the same time are not compatible");
  }
  return conditions;
}

template <const TimeForm& Form>
void Expire(Call& call) {
  const auto [key, amount] = call.args.Take<Key, Bytes>();
  const ExpireConditions conditions = TakeConditions(call.args);
  const WallTime deadline = ToDeadline(call, call.args.ToInteger(amount), Form);
  if (call.RejectBadArguments()) return;

  KeyEditor editor = call.db.Open(key);
  if (!editor.exists() || !conditions.Allow(editor.deadline(), deadline)) {
    return call.reply.Integer(0);
  }
  ExpireAt(call, key, editor, deadline);
  call.reply.Integer(1);
}

template <const TimeForm& Form>
void ReadDeadline(Call& call) {
  constexpr int64_t kNoSuchKey = -2;
  constexpr int64_t kNoDeadline = -1;
  const Entry* entry = call.db.Inspect(call.args.Take<Key>());
  if (entry == nullptr) return call.reply.Integer(kNoSuchKey);
  const Deadline deadline = entry->deadline();
  if (!deadline) return call.reply.Integer(kNoDeadline);

  const Milliseconds span = *deadline - (Form.from_now ? call.now() : WallTime());
  const bool rounds_up = (span % Form.unit) * 2 >= Form.unit;
  call.reply.Integer((span / Form.unit) + (rounds_up ? 1 : 0));
}

void RemoveDeadline(Call& call) {
  KeyEditor editor = call.db.Open(call.args.Take<Key>());
  call.reply.Integer(Persist(editor) ? 1 : 0);
}

}  // namespace

void AddExpiryCommands(CommandTable& table) {
  constexpr CommandFlags kWrites = flag::kWrite | flag::kFast;
  constexpr CommandFlags kReads = flag::kReadOnly | flag::kFast;
  constexpr KeySpecs kUpdated = OneKey(key::kUpdated);
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  table.Add({
      {"expire", Expire<kInSeconds>, -3, kWrites, acl::kKeyspace, kUpdated,
       "key seconds [NX | XX | GT | LT]", "Makes a key expire after some seconds."},
      {"pexpire", Expire<kInMilliseconds>, -3, kWrites, acl::kKeyspace, kUpdated,
       "key milliseconds [NX | XX | GT | LT]", "Makes a key expire after some milliseconds."},
      {"expireat", Expire<kAtSecond>, -3, kWrites, acl::kKeyspace, kUpdated,
       "key unix-seconds [NX | XX | GT | LT]", "Makes a key expire at a given second."},
      {"pexpireat", Expire<kAtMillisecond>, -3, kWrites, acl::kKeyspace, kUpdated,
       "key unix-milliseconds [NX | XX | GT | LT]", "Makes a key expire at a given millisecond."},
      {"persist", RemoveDeadline, 2, kWrites, acl::kKeyspace, kUpdated, "key",
       "Keeps a key from expiring."},
      {"ttl", ReadDeadline<kInSeconds>, 2, kReads, acl::kKeyspace, kRead, "key",
       "Gives the seconds that a key has left.", tip::kRandom},
      {"pttl", ReadDeadline<kInMilliseconds>, 2, kReads, acl::kKeyspace, kRead, "key",
       "Gives the milliseconds that a key has left.", tip::kRandom},
      {"expiretime", ReadDeadline<kAtSecond>, 2, kReads, acl::kKeyspace, kRead, "key",
       "Gives the second at which a key expires."},
      {"pexpiretime", ReadDeadline<kAtMillisecond>, 2, kReads, acl::kKeyspace, kRead, "key",
       "Gives the millisecond at which a key expires."},
  });
}

}  // namespace shoal
