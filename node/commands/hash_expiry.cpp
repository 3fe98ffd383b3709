// The deadlines of a hash's fields, and the commands that read or write fields along with them.

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/commands/deadlines.h"
#include "node/engine/command_table.h"
#include "node/values/hash.h"

namespace shoal {
namespace {

// What Redis's files can hold.
constexpr WallTime kLatestDeadline{Milliseconds((int64_t{1} << 48) - 1)};

// The replies for each field.
constexpr int64_t kNoSuchField = -2;
constexpr int64_t kNoDeadline = -1;
constexpr int64_t kNotAllowed = 0;
constexpr int64_t kDone = 1;
constexpr int64_t kDeleted = 2;

constexpr std::string_view kBadFieldCount = "ERR Number of fields must be a positive integer";

// "FIELDS numfields ...", to the end, with `width` arguments for each field.
resp::Arguments TakeFields(ArgumentCursor& args, std::string_view bad_count = kBadFieldCount,
                           size_t width = 1) {
  if (!args.TakeIf("FIELDS"))
    args.Reject("ERR Mandatory argument FIELDS is missing or not at the right position");
  const size_t count = args.TakeAtLeast(1, bad_count);
  if (args.remaining() != count * width)
    args.Reject("ERR The `numfields` parameter must match the number of arguments");
  return args.TakeRest();
}

WallTime ToFieldDeadline(Call& call, Bytes amount, TimeForm form) {
  const int64_t number = call.args.ToInteger(amount);
  if (number < 0) call.args.Reject("ERR invalid expire time, must be >= 0");
  return ToDeadline(call, number, form, kLatestDeadline);
}

// Changes the deadlines of some fields, and then announces that with the effect to match.
class DeadlineChange {
 public:
  // Without a deadline the fields lose theirs; with one that has come, they are deleted.
  DeadlineChange(Call& call, Editor<Hash>& hash, Deadline deadline)
      : call_(call), hash_(hash), deadline_(deadline) {}

  // To a field that exists. Gives the reply for it.
  int64_t Apply(Bytes name, Deadline present) {
    if (!deadline_ && !present) return kNoDeadline;
    changed_.push_back(name);
    if (deletes()) {
      hash_->Erase(name);
      return kDeleted;
    }
    hash_->SetDeadline(name, deadline_);
    return kDone;
  }

  void Announce() {
    if (changed_.empty()) return;
    const Bytes key = call_.args.all()[1];
    const resp::Arguments names = changed_;
    if (!deadline_) {
      hash_.Changed({event::kHash, "hpersist"});
      call_.ReplaceEffect("HPERSIST", key, "FIELDS", std::ssize(names), names);
    } else if (deletes()) {
      hash_.Changed({event::kHash, "hdel"});
      call_.ReplaceEffect("HDEL", key, names);
    } else {
      hash_.Changed({event::kHash, "hexpire"});
      call_.ReplaceEffect("HPEXPIREAT", key, *deadline_, "FIELDS", std::ssize(names), names);
    }
  }

 private:
  bool deletes() const { return deadline_ && *deadline_ <= call_.expiry_time(); }

  Call& call_;
  Editor<Hash>& hash_;
  Deadline deadline_;
  std::vector<Bytes> changed_;
};

template <const TimeForm& Form>
void ExpireFields(Call& call) {
  Editor<Hash> hash(call, call.args.Take<Key>());
  const WallTime deadline = ToFieldDeadline(call, call.args.Take<Bytes>(), Form);
  ExpireConditions conditions;
  conditions.TakeOne(call.args);
  const resp::Arguments names =
      TakeFields(call.args, "ERR Parameter `numFields` should be greater than 0");
  if (call.RejectBadArguments()) return;

  DeadlineChange change(call, hash, deadline);
  call.reply.Array(names.size());
  for (const Bytes name : names) {
    if (const auto field = hash->Find(name)) {
      call.reply.Integer(conditions.Allow(field->deadline, deadline)
                             ? change.Apply(name, field->deadline)
                             : kNotAllowed);
    } else {
      call.reply.Integer(kNoSuchField);
    }
  }
  change.Announce();
}

void RemoveDeadlines(Call& call) {
  Editor<Hash> hash(call, call.args.Take<Key>());
  const resp::Arguments names = TakeFields(call.args);
  if (call.RejectBadArguments()) return;

  DeadlineChange change(call, hash, std::nullopt);
  call.reply.Array(names.size());
  for (const Bytes name : names) {
    const auto field = hash->Find(name);
    call.reply.Integer(field ? change.Apply(name, field->deadline) : kNoSuchField);
  }
  change.Announce();
}

template <const TimeForm& Form>
void ReadDeadlines(Call& call) {
  const auto& hash = Read<Hash>(call, call.args.Take<Key>());
  const resp::Arguments names = TakeFields(call.args);
  if (call.RejectBadArguments()) return;

  call.reply.Array(names.size());
  for (const Bytes name : names) {
    const auto field = hash.FindLive(name, call.expiry_time());
    if (field && field->deadline) {
      // Unlike a key's, a field's time is rounded up.
      const Milliseconds span = *field->deadline - (Form.from_now ? call.now() : WallTime());
      call.reply.Integer((span + Form.unit - Milliseconds(1)) / Form.unit);
    } else {
      call.reply.Integer(field ? kNoDeadline : kNoSuchField);
    }
  }
}

// Without `changes` it only reads.
void GetAndChange(Call& call, const Key& key, bool changes, Deadline deadline) {
  const resp::Arguments names = TakeFields(call.args);
  Editor<Hash> hash(call, key);
  if (call.RejectBadArguments()) return;

  DeadlineChange change(call, hash, deadline);
  call.reply.Array(names.size());
  for (const Bytes name : names) {
    const auto field = hash->Find(name);
    field ? call.reply.Bulk(field->value.text()) : call.reply.Null();
    if (field && changes) change.Apply(name, field->deadline);
  }
  change.Announce();
}

Deadline TakeFieldDeadline(Call& call) {
  const std::optional<TimeForm> form = TakeTimeForm(call.args);
  return form ? Deadline(ToFieldDeadline(call, call.args.Take<Bytes>(), *form)) : std::nullopt;
}

void GetAndExpireFields(Call& call) {
  const auto key = call.args.Take<Key>();
  const Deadline deadline = TakeFieldDeadline(call);
  GetAndChange(call, key, deadline || call.args.TakeIf("PERSIST"), deadline);
}

void GetAndDeleteFields(Call& call) { GetAndChange(call, call.args.Take<Key>(), true, call.now()); }

struct FieldSetOptions {
  std::optional<bool> must_exist;  // All the fields, or none of them.
  bool keeps_deadlines = false;
  Deadline deadline;
};

FieldSetOptions TakeFieldSetOptions(Call& call) {
  FieldSetOptions options;
  while (call.args.More() && !EqualsIgnoringCase(call.args.Peek(), "FIELDS")) {
    const bool has_expiry = options.keeps_deadlines || options.deadline;
    if (!options.must_exist && call.args.TakeIf("FNX")) {
      options.must_exist = false;
    } else if (!options.must_exist && call.args.TakeIf("FXX")) {
      options.must_exist = true;
    } else if (!has_expiry && call.args.TakeIf("KEEPTTL")) {
      options.keeps_deadlines = true;
    } else {
      options.deadline = TakeFieldDeadline(call);
      if (has_expiry || !options.deadline) call.args.Reject(errors::kSyntax);
    }
  }
  return options;
}

void SetExpiring(Call& call) {
  const auto key = call.args.Take<Key>();
  const FieldSetOptions options = TakeFieldSetOptions(call);
  const resp::Arguments pairs = TakeFields(call.args, kBadFieldCount, 2);
  Editor<Hash> hash(call, key);
  if (call.RejectBadArguments()) return;
  for (size_t i = 0; options.must_exist && i < pairs.size(); i += 2) {
    if (hash->Find(pairs[i]).has_value() != *options.must_exist) return call.reply.Integer(0);
  }

  call.ReplaceEffect("HSET", key, pairs);
  for (size_t i = 0; i < pairs.size(); i += 2) {
    const auto old = options.keeps_deadlines ? hash->Find(pairs[i]) : std::nullopt;
    const Deadline kept = old ? old->deadline : std::nullopt;
    hash->Put(pairs[i], pairs[i + 1], kept, call.limits().hash);
    if (kept) call.ReplaceEffect("HPEXPIREAT", key, *kept, "FIELDS", "1", pairs[i]);
  }
  hash.Changed({event::kHash, "hset"});

  DeadlineChange change(call, hash, options.deadline);
  for (size_t i = 0; i < pairs.size(); i += 2) change.Apply(pairs[i], std::nullopt);
  change.Announce();
  call.reply.Integer(1);
}

}  // namespace

void AddHashExpiryCommands(CommandTable& table) {
  constexpr CommandFlags kSets = flag::kGrows | flag::kFast;
  constexpr CommandFlags kWrites = flag::kWrite | flag::kFast;
  constexpr CommandFlags kReads = flag::kReadOnly | flag::kFast;
  constexpr KeySpecs kUpdated = OneKey(key::kUpdated);
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr std::string_view kFields = "key FIELDS numfields field [field ...]";
  table.Add({
      {"hexpire", ExpireFields<kInSeconds>, -6, kSets, acl::kHash, kUpdated,
       "key seconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Makes fields expire after some seconds."},
      {"hpexpire", ExpireFields<kInMilliseconds>, -6, kSets, acl::kHash, kUpdated,
       "key milliseconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Makes fields expire after some milliseconds."},
      {"hexpireat", ExpireFields<kAtSecond>, -6, kSets, acl::kHash, kUpdated,
       "key unix-seconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Makes fields expire at a given second."},
      {"hpexpireat", ExpireFields<kAtMillisecond>, -6, kSets, acl::kHash, kUpdated,
       "key unix-milliseconds [NX | XX | GT | LT] FIELDS numfields field [field ...]",
       "Makes fields expire at a given millisecond."},
      {"hpersist", RemoveDeadlines, -5, kWrites, acl::kHash, kUpdated, kFields,
       "Keeps fields from expiring."},
      {"httl", ReadDeadlines<kInSeconds>, -5, kReads, acl::kHash, kRead, kFields,
       "Gives the seconds that fields have left."},
      {"hpttl", ReadDeadlines<kInMilliseconds>, -5, kReads, acl::kHash, kRead, kFields,
       "Gives the milliseconds that fields have left."},
      {"hexpiretime", ReadDeadlines<kAtSecond>, -5, kReads, acl::kHash, kRead, kFields,
       "Gives the seconds at which fields expire."},
      {"hpexpiretime", ReadDeadlines<kAtMillisecond>, -5, kReads, acl::kHash, kRead, kFields,
       "Gives the milliseconds at which fields expire."},
      {"hgetex", GetAndExpireFields, -5, kWrites, acl::kHash, OneKey(key::kUpdatedAndReturned),
       "key [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds | PERSIST] "
       "FIELDS numfields field [field ...]",
       "Gives the values of fields, and changes when they expire."},
      {"hgetdel", GetAndDeleteFields, -5, kWrites, acl::kHash, OneKey(key::kTaken), kFields,
       "Gives the values of fields, and deletes them."},
      {"hsetex", SetExpiring, -6, kSets, acl::kHash, kUpdated,
       "key [FNX | FXX] [EX seconds | PX milliseconds | EXAT unix-seconds | PXAT unix-milliseconds "
       "| KEEPTTL] FIELDS numfields field value [field value ...]",
       "Sets fields, and when they expire."},
  });
}

}  // namespace shoal
