// Hashes. The deadlines of their fields are in hash_expiry.cpp.

#include <cmath>

#include "node/commands/browsing.h"
#include "node/commands/data_commands.h"
#include "node/engine/command_table.h"

namespace shoal {
namespace {

using Field = std::optional<Hash::Field>;

constexpr Event kFieldsDeleted{event::kHash, "hdel"};

template <bool RepliesOk>
void SetFields(Call& call) {
  if (call.args.remaining() % 2 == 0) return call.reply.Error(WrongArgumentCount(call.command));
  Editor<Hash> hash(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  size_t added = 0;
  while (call.args.More()) {
    const auto [name, value] = call.args.Take<Bytes, Bytes>();
    added += hash->Put(name, value, std::nullopt, call.limits().hash) ? 1 : 0;
  }
  hash.Changed({event::kHash, "hset"});
  RepliesOk ? call.reply.Ok() : call.reply.Count(added);
}

void SetFieldIfAbsent(Call& call) {
  const auto [key, name, value] = call.args.Take<Key, Bytes, Bytes>();
  Editor<Hash> hash(call, key);
  if (call.RejectBadArguments()) return;
  if (hash->Find(name)) return call.reply.Integer(0);

  hash->Put(name, value, std::nullopt, call.limits().hash);
  hash.Changed({event::kHash, "hset"});
  call.reply.Integer(1);
}

Deadline DeadlineOf(const Field& field) { return field ? field->deadline : std::nullopt; }

void IncrementField(Call& call) {
  const auto [key, name, increment] = call.args.Take<Key, Bytes, int64_t>();
  Editor<Hash> hash(call, key);
  if (call.RejectBadArguments()) return;

  const Field field = hash->Find(name);
  const std::optional<int64_t> old = field ? ParseInteger(field->value.text()) : 0;
  if (!old) return call.reply.Error("ERR hash value is not an integer");
  const Result<int64_t> sum = StringValue(*old).Plus(increment);
  if (!sum) return call.reply.Error(sum.error());

  hash->Put(name, IntegerText(*sum).view(), DeadlineOf(field), call.limits().hash);
  hash.Changed({event::kHash, "hincrby"});
  call.reply.Integer(*sum);
}

void IncrementFieldByFloat(Call& call) {
  const auto [key, name, increment] = call.args.Take<Key, Bytes, long double>();
  if (std::isinf(increment)) call.args.Reject("ERR value is NaN or Infinity");
  Editor<Hash> hash(call, key);
  if (call.RejectBadArguments()) return;

  const Field field = hash->Find(name);
  const std::optional<long double> old = field ? ParseLongDouble(field->value.text()) : 0;
  if (!old) return call.reply.Error("ERR hash value is not a float");
  if (!std::isfinite(*old + increment)) return call.reply.Error(errors::kIncrementNotFinite);

  const std::string sum = FormatLongDouble(*old + increment);
  const Deadline deadline = DeadlineOf(field);
  hash->Put(name, sum, deadline, call.limits().hash);
  hash.Changed({event::kHash, "hincrbyfloat"});
  // Another processor might round differently.
  call.ReplaceEffect("HSET", key, name, sum);
  if (deadline) call.ReplaceEffect("HPEXPIREAT", key, *deadline, "FIELDS", "1", name);
  call.reply.Bulk(sum);
}

void WriteValue(resp::ReplyWriter& reply, const Field& field) {
  field ? reply.Bulk(field->value.text()) : reply.Null();
}

void WritePresence(resp::ReplyWriter& reply, const Field& field) {
  reply.Boolean(field.has_value());
}

void WriteLength(resp::ReplyWriter& reply, const Field& field) {
  reply.Count(field ? field->value.text().size() : 0);
}

template <void (*Write)(resp::ReplyWriter&, const Field&), bool Many = false>
void Look(Call& call) {
  const auto& hash = Read<Hash>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  if (Many) call.reply.Array(call.args.remaining());
  for (const Bytes name : call.args.TakeRest())
    Write(call.reply, hash.FindLive(name, call.expiry_time()));
}

template <bool Names, bool Values>
void GetAll(Call& call) {
  const auto& hash = Read<Hash>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;

  const size_t count = hash.size() - hash.CountExpired(call.expiry_time());
  (Names && Values) ? call.reply.Map(count) : call.reply.Array(count);
  hash.ForEach([&](const Hash::Field& field) {
    if (field.ExpiredAt(call.expiry_time())) return;
    if (Names) call.reply.Bulk(field.name.text());
    if (Values) call.reply.Bulk(field.value.text());
  });
}

void CountFields(Call& call) {
  const auto& hash = Read<Hash>(call, call.args.Take<Key>());
  if (call.RejectBadArguments()) return;
  call.reply.Count(hash.size() - hash.CountExpired(call.expiry_time()));
}

void RandomFields(Call& call) {
  const auto key = call.args.Take<Key>();
  const SampleOptions options = TakeSampleOptions(call.args, "WITHVALUES");
  const auto& hash = Read<Hash>(call, key);
  if (call.RejectBadArguments()) return;

  const auto write_value = [&](const Hash::Field& field) { call.reply.Bulk(field.value.text()); };
  if (hash.CountExpired(call.expiry_time()) == 0)
    return ReplyWithSample(call, hash, options, write_value);
  Hash live = hash.Clone();
  for (const std::string& name : hash.Expired(call.expiry_time(), SIZE_MAX)) live.Erase(name);
  ReplyWithSample(call, live, options, write_value);
}

void ScanFields(Call& call) {
  ReplyWithScan<Hash>(
      call, [](auto& texts, const Hash::Field& field) { texts.emplace_back(field.value.text()); });
}

}  // namespace

void AddHashCommands(CommandTable& table) {
  using namespace flag;
  constexpr CommandFlags kReads = kReadOnly | kFast;
  constexpr KeySpecs kRead = OneKey(key::kReturned);
  constexpr KeySpecs kMeasured = OneKey(key::kReadOnly);
  constexpr KeySpecs kCounter = OneKey(key::kUpdatedAndReturned);
  table.Add({
      {"hset", SetFields<false>, -4, kGrows | kFast, acl::kHash, OneKey(key::kUpdated),
       "key field value [field value ...]", "Sets fields, and counts those that are new."},
      {"hmset", SetFields<true>, -4, kGrows | kFast, acl::kHash, OneKey(key::kUpdated),
       "key field value [field value ...]", "HSET that replies OK."},
      {"hsetnx", SetFieldIfAbsent, 4, kGrows | kFast, acl::kHash, OneKey(key::kExtended),
       "key field value", "Sets a field unless it exists."},
      {"hincrby", IncrementField, 4, kGrows | kFast, acl::kHash, kCounter, "key field increment",
       "Adds to an integer in a field."},
      {"hincrbyfloat", IncrementFieldByFloat, 4, kGrows | kFast, acl::kHash, kCounter,
       "key field increment", "Adds to a floating-point number in a field."},
      {"hdel", RemoveNamed<Hash, kFieldsDeleted>, -3, kWrite | kFast, acl::kHash,
       OneKey(key::kReduced), "key field [field ...]", "Deletes fields."},
      {"hget", Look<WriteValue>, 3, kReads, acl::kHash, kRead, "key field",
       "Gives a field's value."},
      {"hmget", Look<WriteValue, true>, -3, kReads, acl::kHash, kRead, "key field [field ...]",
       "Gives the values of several fields."},
      {"hexists", Look<WritePresence>, 3, kReads, acl::kHash, kMeasured, "key field",
       "Tells whether a field exists."},
      {"hstrlen", Look<WriteLength>, 3, kReads, acl::kHash, kMeasured, "key field",
       "Gives the length of a field's value."},
      {"hlen", CountFields, 2, kReads, acl::kHash, kMeasured, "key", "Counts a hash's fields."},
      {"hgetall", GetAll<true, true>, 2, kReadOnly, acl::kHash, kRead, "key",
       "Gives every field with its value.", tip::kRandomOrder},
      {"hkeys", GetAll<true, false>, 2, kReadOnly, acl::kHash, kRead, "key", "Names every field.",
       tip::kRandomOrder},
      {"hvals", GetAll<false, true>, 2, kReadOnly, acl::kHash, kRead, "key", "Gives every value.",
       tip::kRandomOrder},
      {"hrandfield", RandomFields, -2, kReadOnly, acl::kHash, kRead, "key [count [WITHVALUES]]",
       "Picks fields at random; a negative count lets them repeat.", tip::kRandom},
      {"hscan", ScanFields, -3, kReadOnly, acl::kHash, kRead,
       "key cursor [MATCH pattern] [COUNT count] [NOVALUES]", "Gives the fields, a few at a time.",
       tip::kRandom},
  });
}

}  // namespace shoal
