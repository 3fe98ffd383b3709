// DUMP and RESTORE: a key's value as bytes that Shoal, Redis and Valkey can trade.

#include "common/base/log.h"
#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/commands/deadlines.h"
#include "node/keyspace/rdb_entries.h"
#include "node/rdb/payload.h"

namespace shoal {
namespace {

void Dump(Call& call) {
  const Entry* entry = call.db.Read(call.args.Take<Key>());
  if (entry == nullptr) return call.reply.Null();
  ByteBuffer payload;
  WritePayload(payload, *entry);
  call.reply.Bulk(payload.view());
}

struct RestoreOptions {
  bool may_replace = false;
  bool is_absolute = false;
  std::optional<int64_t> idle_seconds;
  std::optional<uint8_t> frequency;
};

RestoreOptions TakeRestoreOptions(ArgumentCursor& args) {
  RestoreOptions options;
  while (args.More()) {
    if (!options.frequency && args.TakeIfWithValue("IDLETIME")) {
      options.idle_seconds =
          args.TakeAtLeast(0, errors::kNotInteger, "ERR Invalid IDLETIME value, must be >= 0");
    } else if (!options.idle_seconds && args.TakeIfWithValue("FREQ")) {
      const auto frequency = args.Take<int64_t>();
      options.frequency = static_cast<uint8_t>(frequency);
      if (!std::in_range<uint8_t>(frequency))
        args.Reject("ERR Invalid FREQ value, must be >= 0 and <= 255");
    } else if (!args.TakeFlag(
                   {{"REPLACE", options.may_replace}, {"ABSTTL", options.is_absolute}})) {
      args.Reject(errors::kSyntax);
    }
  }
  return options;
}

Deadline ToRestoredDeadline(Call& call, Bytes ttl, bool is_absolute) {
  const int64_t amount = call.args.ToInteger(ttl);
  if (amount < 0) call.args.Reject("ERR Invalid TTL value, must be >= 0");
  if (amount <= 0) return std::nullopt;
  return ToDeadline(call, amount, is_absolute ? kAtMillisecond : kInMilliseconds);
}

// Redis 7.0 reads the effects too, so a payload of a later version is written anew.
void GiveEffect(Call& call, const Entry& entry, Bytes payload, int version) {
  ByteBuffer rewritten;
  if (version > static_cast<int>(rdb::Version::kPlain)) {
    WritePayload(rewritten, entry);
    payload = rewritten.view();
  }
  const Usage usage = entry.usage();
  call.ReplaceEffect(
      "RESTORE", entry.key(), entry.deadline().value_or(WallTime()), payload, "REPLACE", "ABSTTL",
      usage.has_count ? "FREQ" : "IDLETIME",
      usage.has_count ? usage.CountAt(call.now(), {}) : usage.IdleTime(call.now()).count());
}

void Restore(Call& call) {
  const auto [key, ttl, bytes] = call.args.Take<Key, Bytes, Bytes>();
  const RestoreOptions options = TakeRestoreOptions(call.args);
  if (!options.may_replace && !call.args.error() && call.db.Peek(key) != nullptr)
    call.args.Reject("BUSYKEY Target key name already exists.");
  const Deadline deadline = ToRestoredDeadline(call, ttl, options.is_absolute);
  if (call.RejectBadArguments()) return;

  rdb::Payload payload(bytes);
  const std::optional<int> version = payload.version();
  if (!version) return call.reply.Error("ERR DUMP payload version or checksum are wrong");
  Result<rdb::Value> value = payload.Read(call.limits());
  if (!value) {
    Log(LogLevel::kVerbose, "RESTORE of {} refused: {}", Quoted(key.name), value.error().message);
    return call.reply.Error("ERR Bad data format");
  }

  KeyEditor editor = call.db.Open(key);
  if (deadline && *deadline <= call.expiry_time()) {
    if (DeleteIfPresent(editor)) call.ReplaceEffect("DEL", key);
    return call.reply.Ok();
  }
  if (editor.exists()) editor.Remove();
  editor.Put(ToEntry(key.name, *value, deadline,
                     ToUsage(call.now(), options.idle_seconds.value_or(0), options.frequency)));
  editor.Changed({event::kGeneric, "restore"});
  GiveEffect(call, *editor.entry(), bytes, *version);
  call.reply.Ok();
}

}  // namespace

void AddSerializingCommands(CommandTable& table) {
  using namespace flag;
  table.Add({
      {"dump", Dump, 2, kReadOnly, acl::kKeyspace, OneKey(key::kReturned), "key",
       "Gives a key's value in the RDB format.", tip::kRandom},
      {"restore", Restore, -4, kGrows, acl::kKeyspace | acl::kDangerous, OneKey(key::kReplaced),
       "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
       "Creates a key from what DUMP gave."},
      {"restore-asking", Restore, -4, kGrows | kAsking, acl::kKeyspace | acl::kDangerous,
       OneKey(key::kReplaced),
       "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
       "RESTORE, also in a slot that is being imported."},
  });
}

}  // namespace shoal
