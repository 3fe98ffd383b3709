// Getting and setting whole strings.

#include <algorithm>

#include "node/commands/data_commands.h"
#include "node/commands/deadlines.h"
#include "node/commands/type_check.h"

namespace shoal {
namespace {

using enum ValueType;

void ReplyWithString(Call& call, const Entry* entry) {
  if (entry == nullptr) return call.reply.Null();
  call.reply.Bulk(StringText(entry->string()).view());
}

void Store(KeyEditor& editor, Bytes value, Deadline deadline = std::nullopt) {
  editor.SetString(StringValue::Of(value), deadline);
  editor.Changed(Event::kSet);
}

void StoreExpiring(Call& call, const Key& key, KeyEditor& editor, Bytes value, WallTime deadline) {
  Store(editor, value, deadline);
  editor.Changed(Event::kExpire);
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
  bool returns_old = false;
  bool keeps_deadline = false;
  Deadline deadline;
};

SetOptions TakeSetOptions(Call& call) {
  SetOptions options;
  ExpiryOption expiry;
  while (call.args.More()) {
    if (!options.only_if_present && call.args.TakeIf("NX")) {
      options.only_if_absent = true;
    } else if (!options.only_if_absent && call.args.TakeIf("XX")) {
      options.only_if_present = true;
    } else if (call.args.TakeIf("GET")) {
      options.returns_old = true;
    } else {
      expiry.Take(call.args, "KEEPTTL");
    }
  }
  options.keeps_deadline = expiry.has_word;
  options.deadline = expiry.ToDeadline(call);
  return options;
}

void Set(Call& call) {
  const auto [key, value] = call.args.Take<Key, Bytes>();
  const SetOptions options = TakeSetOptions(call);
  if (call.RejectBadArguments()) return;

  KeyEditor editor = options.returns_old ? call.db.ReadAndOpen(key) : call.db.Open(key);
  const bool allowed = editor.exists() ? !options.only_if_absent : !options.only_if_present;
  if (options.returns_old) {
    if (RejectOtherThan(kString, editor.entry(), call)) return;
    ReplyWithString(call, editor.entry());
  } else {
    allowed ? call.reply.Ok() : call.reply.Null();
  }
  if (!allowed) return;

  if (options.deadline) return StoreExpiring(call, key, editor, value, *options.deadline);
  Store(editor, value, options.keeps_deadline ? editor.deadline() : std::nullopt);
}

KeyFlags KeyFlagsOfSet(resp::Arguments request) {
  const auto is_get = [](Bytes option) { return EqualsIgnoringCase(option, "GET"); };
  return std::ranges::any_of(request.subspan(3), is_get) ? key::kUpdatedAndReturned
                                                         : key::kReplaced;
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
  if (!editor.exists()) return;
  editor.Remove();
  editor.Changed(Event::kDelete);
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
  constexpr CommandFlags kGrows = kWrite | kDenyOom;
  constexpr KeySpecs kKeyOfSet{{{.flags = key::kUpdatedAndReturned | key::kVariable,
                                 .first = 1,
                                 .flags_for = KeyFlagsOfSet}}};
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
      {"set", Set, -3, kGrows, acl::kString, kKeyOfSet,
       "key value [NX | XX] [GET] [EX seconds | PX milliseconds | EXAT unix-seconds | "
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
  });
}

}  // namespace shoal
