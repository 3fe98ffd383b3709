// Getting and setting whole strings.

#include <algorithm>

#include "node/commands/data_commands.h"
#include "node/commands/deadlines.h"
#include "node/commands/string_conditions.h"

namespace shoal {
namespace {

using enum ValueType;

void ReplyWithString(Call& call, const Entry* entry) {
  if (entry == nullptr) return call.reply.Null();
  call.reply.Bulk(StringText(entry->string()).view());
}

void Store(KeyEditor& editor, Bytes value, Deadline deadline = std::nullopt) {
  editor.SetString(StringValue::Of(value), deadline);
  editor.Changed({event::kString, "set"});
}

void StoreExpiring(Call& call, const Key& key, KeyEditor& editor, Bytes value, WallTime deadline) {
  Store(editor, value, deadline);
  editor.Changed(event::kExpire);
  call.ReplaceEffect("SET", key, value, "PXAT", deadline);
}

// What SET and GETEX may say about the deadline: an amount in some form, or a word of their own.
// An option may be repeated, but not mixed with another.
struct ExpiryOption {
  std::optional<TimeForm> form;
  Bytes amount;
  bool has_word = false;

  void Take(ArgumentCursor& args, std::string_view word) {
    if (!form && args.TakeIf(word)) {
      has_word = true;
      return;
    }
    const std::optional<TimeForm> taken = TakeTimeForm(args);
    if (!taken || has_word || (form && form != taken)) return args.Reject(errors::kSyntax);
    form = taken;
    amount = args.Take<Bytes>();
  }

  Deadline ToDeadline(Call& call) const {
    return form ? Deadline(ToPositiveDeadline(call, amount, *form)) : std::nullopt;
  }
};

struct SetOptions {
  bool only_if_absent = false;
  bool only_if_present = false;
  std::optional<ValueCondition> condition;
  bool returns_old = false;
  bool keeps_deadline = false;
  Deadline deadline;

  bool Allow(const Entry* entry) const {
    if (condition) return condition->Holds(entry);
    return entry != nullptr ? !only_if_absent : !only_if_present;
  }
};

// GET and the conditions on the value make sense for one key only.
SetOptions TakeSetOptions(Call& call, bool for_one_key) {
  if (!call.args.More()) return {};
  SetOptions options;
  ExpiryOption expiry;
  int conditions = 0;
  while (call.args.More()) {
    if (call.args.TakeFlag({{"NX", options.only_if_absent}, {"XX", options.only_if_present}}))
      continue;
    if (for_one_key && call.args.TakeFlag({{"GET", options.returns_old}})) continue;
    if (const auto condition = for_one_key ? ValueCondition::Take(call.args) : std::nullopt) {
      options.condition = condition;
      ++conditions;
    } else {
      expiry.Take(call.args, "KEEPTTL");
    }
  }
  if (conditions + (options.only_if_absent ? 1 : 0) + (options.only_if_present ? 1 : 0) > 1)
    call.args.Reject(errors::kSyntax);
  options.keeps_deadline = expiry.has_word;
  options.deadline = expiry.ToDeadline(call);
  return options;
}

void StoreAsTold(Call& call, const Key& key, KeyEditor& editor, Bytes value,
                 const SetOptions& options) {
  if (options.deadline) return StoreExpiring(call, key, editor, value, *options.deadline);
  Store(editor, value, options.keeps_deadline ? editor.deadline() : std::nullopt);
  options.keeps_deadline ? call.ReplaceEffect("SET", key, value, "KEEPTTL")
                         : call.ReplaceEffect("SET", key, value);
}

void SetOne(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  const SetOptions options = TakeSetOptions(call, true);
  if (call.RejectBadArguments()) return;

  KeyEditor editor = options.returns_old ? call.db.ReadAndOpen(key) : call.db.Open(key);
  if ((options.returns_old || options.condition) && RejectOtherThan(kString, editor.entry(), call))
    return;
  const bool allowed = options.Allow(editor.entry());
  if (options.returns_old) {
    ReplyWithString(call, editor.entry());
  } else {
    allowed ? call.reply.Ok() : call.reply.Null();
  }
  if (allowed) StoreAsTold(call, key, editor, value, options);
}

void SetManyExpiring(Call& call) {
  const size_t count = call.args.TakeBetween(1, INT32_MAX, "ERR invalid numkeys value");
  if (count * 2 > call.args.remaining()) call.args.Reject("ERR wrong number of key-value pairs");
  const resp::Arguments pairs = call.args.TakeSome(std::min(count * 2, call.args.remaining()));
  const SetOptions options = TakeSetOptions(call, false);
  if (call.RejectBadArguments()) return;

  for (size_t i = 0; i < pairs.size(); i += 2) {
    if (!options.Allow(call.db.Peek(call.args.ToKey(pairs[i])))) return call.reply.Integer(0);
  }
  for (size_t i = 0; i < pairs.size(); i += 2) {
    const Key key = call.args.ToKey(pairs[i]);
    KeyEditor editor = call.db.Open(key);
    StoreAsTold(call, key, editor, pairs[i + 1], options);
  }
  call.reply.Integer(1);
}

KeyFlags KeyFlagsOfSet(resp::Arguments request) {
  // A condition on the value tells of it too.
  const auto reads = [](Bytes option) {
    return std::ranges::any_of(std::array{"GET", "IFEQ", "IFNE", "IFDEQ", "IFDNE"},
                               [=](Bytes word) { return EqualsIgnoringCase(option, word); });
  };
  return std::ranges::any_of(request.subspan(3), reads) ? key::kUpdatedAndReturned : key::kReplaced;
}

template <const TimeForm& Form>
void SetExpiring(Call& call) {
  const auto [key, amount, value] = call.args.Take<Key, Bytes, Bytes>();
  const WallTime deadline = ToPositiveDeadline(call, amount, Form);
  if (call.RejectBadArguments()) return;

  KeyEditor editor = call.db.Open(key);
  StoreExpiring(call, key, editor, value, deadline);
  call.reply.Ok();
}

void SetIfAbsent(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  KeyEditor editor = call.db.Open(key);
  if (editor.exists()) return call.reply.Integer(0);
  Store(editor, value);
  call.reply.Integer(1);
}

void StorePairs(Call& call) {
  while (call.args.More()) {
    const auto [key, value] = call.args.Take<Key, Bytes>();
    KeyEditor editor = call.db.Open(key);
    Store(editor, value);
  }
}

void SetMany(Call& call) {
  if (call.args.remaining() % 2 != 0) return call.reply.Error(WrongArgumentCount(call.command));
  StorePairs(call);
  call.reply.Ok();
}

void SetManyIfAllAbsent(Call& call) {
  if (call.args.remaining() % 2 != 0) return call.reply.Error(WrongArgumentCount(call.command));
  for (ArgumentCursor pairs = call.args; pairs.More(); pairs.Take<Bytes>()) {
    if (call.db.Open(pairs.Take<Key>()).exists()) return call.reply.Integer(0);
  }
  StorePairs(call);
  call.reply.Integer(1);
}

void Get(Call& call) {
  const Entry* entry = call.db.Read(call.args.Take<Key>());
  if (RejectOtherThan(kString, entry, call)) return;
  ReplyWithString(call, entry);
}

void GetMany(Call& call) {
  call.reply.Array(call.args.remaining());
  while (call.args.More()) {
    const Entry* entry = call.db.Read(call.args.Take<Key>());
    ReplyWithString(call, HoldsOtherThan(kString, entry) ? nullptr : entry);
  }
}

void GetAndSet(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  KeyEditor editor = call.db.ReadAndOpen(key);
  if (RejectOtherThan(kString, editor.entry(), call)) return;
  ReplyWithString(call, editor.entry());
  Store(editor, value);
}

void GetAndDelete(Call& call) {
  KeyEditor editor = call.db.ReadAndOpen(call.args.Take<Key>());
  if (RejectOtherThan(kString, editor.entry(), call)) return;
  ReplyWithString(call, editor.entry());
  DeleteIfPresent(editor);
}

void DeleteIf(Call& call, const Key& key, const std::optional<ValueCondition>& condition,
              std::string_view wrong_type) {
  KeyEditor editor = call.db.Open(key);
  if (condition && HoldsOtherThan(kString, editor.entry())) return call.reply.Error(wrong_type);
  const bool deleted = (!condition || condition->Holds(editor.entry())) && DeleteIfPresent(editor);
  if (deleted) call.ReplaceEffect("DEL", key);
  call.reply.Boolean(deleted);
}

void DeleteIfEqual(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  DeleteIf(call, key, ValueCondition{true, false, value}, errors::kWrongType);
}

void DeleteOnCondition(Call& call) {
  const auto key = call.args.Take<Key>();
  if (call.args.More() && call.args.remaining() != 2)
    return call.reply.Error(WrongArgumentCount(call.command));
  const std::optional<ValueCondition> condition = ValueCondition::Take(call.args);
  if (call.args.More()) call.args.Reject("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE");
  if (call.RejectBadArguments()) return;
  DeleteIf(call, key, condition, "ERR Key should be of string type if conditions are specified");
}

void GetDigest(Call& call) {
  const Entry* entry = call.db.Read(call.args.Take<Key>());
  if (RejectOtherThan(kString, entry, call)) return;
  entry != nullptr ? call.reply.Bulk(DigestOf(entry->string())) : call.reply.Null();
}

void GetAndExpire(Call& call) {
  const auto key = call.args.Take<Key>();
  ExpiryOption expiry;
  while (call.args.More()) expiry.Take(call.args, "PERSIST");
  if (call.RejectBadArguments()) return;

  KeyEditor editor = call.db.ReadAndOpen(key);
  if (!editor.exists()) return call.reply.Null();
  if (RejectOtherThan(kString, editor.entry(), call)) return;
  // Redis looks at the amount only once it has found the key.
  const Deadline deadline = expiry.ToDeadline(call);
  if (call.RejectBadArguments()) return;

  ReplyWithString(call, editor.entry());
  if (deadline) ExpireAt(call, key, editor, *deadline);
  if (expiry.has_word) Persist(editor);
}

}  // namespace

void AddStringCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kKeyOfSet = Keys(
      {.flags = key::kUpdatedAndReturned | key::kVariable, .first = 1, .flags_for = KeyFlagsOfSet});
  table.Add({
      {"get", Get, 2, kReadOnly | kFast, acl::kString, OneKey(key::kReturned), "key",
       "Gives a key's string."},
      {"mget", GetMany, -2, kReadOnly | kFast, acl::kString, AllKeys(key::kReturned),
       "key [key ...]", "Gives the strings of several keys.", "request_policy:multi_shard"},
      {"getset", GetAndSet, 3, kGrows | kFast, acl::kString, OneKey(key::kUpdatedAndReturned),
       "key value", "Sets a string and gives the old one."},
      {"getdel", GetAndDelete, 2, kWrite | kFast, acl::kString, OneKey(key::kTaken), "key",
       "Gives a string and deletes its key."},
      {"getex", GetAndExpire, -2, kWrite | kFast, acl::kString, OneKey(key::kUpdatedAndReturned),
       "key [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | PERSIST]",
       "Gives a string and changes when it expires."},
      {"set", SetOne, -3, kGrows, acl::kString, kKeyOfSet,
       "key value [NX | XX | IFEQ value | IFNE value | IFDEQ digest | IFDNE digest] [GET] [EX "
       "seconds | PX milliseconds | EXAT unix-seconds | "
       "PXAT unix-milliseconds | KEEPTTL]",
       "Makes a key hold a string, whatever it held before."},
      {"setnx", SetIfAbsent, 3, kGrows | kFast, acl::kString, OneKey(key::kCreated), "key value",
       "Sets a string unless the key exists."},
      {"setex", SetExpiring<kInSeconds>, 4, kGrows, acl::kString, OneKey(key::kReplaced),
       "key seconds value", "Sets a string that expires after some seconds."},
      {"psetex", SetExpiring<kInMilliseconds>, 4, kGrows, acl::kString, OneKey(key::kReplaced),
       "key milliseconds value", "Sets a string that expires after some milliseconds."},
      {"mset", SetMany, -3, kGrows, acl::kString, AllKeys(key::kReplaced, 2),
       "key value [key value ...]", "Sets several strings at once.",
       "request_policy:multi_shard response_policy:all_succeeded"},
      {"msetnx", SetManyIfAllAbsent, -3, kGrows, acl::kString, AllKeys(key::kCreated, 2),
       "key value [key value ...]", "Sets several strings unless any of the keys exists."},
      {"msetex", SetManyExpiring, -4, kGrows, acl::kString, Keys(CountedKeys(1, key::kReplaced, 2)),
       "numkeys key value [key value ...] [NX | XX] [EX seconds | PX milliseconds | EXAT "
       "unix-seconds | PXAT unix-milliseconds | KEEPTTL]",
       "Sets several strings, and when they expire."},
      {"delifeq", DeleteIfEqual, 3, kWrite | kFast, acl::kString, OneKey(key::kTaken), "key value",
       "Deletes a string if it has that value."},
      {"delex", DeleteOnCondition, -2, kWrite | kFast, acl::kString, OneKey(key::kTaken),
       "key [IFEQ value | IFNE value | IFDEQ digest | IFDNE digest]",
       "Deletes a key if its value, or the digest of it, meets a condition."},
      {"digest", GetDigest, 2, kReadOnly | kFast, acl::kString, OneKey(key::kReturned), "key",
       "Gives the XXH3 digest of a string."},
  });
}

}  // namespace shoal
