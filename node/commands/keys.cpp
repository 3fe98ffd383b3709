// Commands on keys of any type.

#include "node/commands/access.h"
#include "node/commands/data_commands.h"
#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

constexpr std::string_view kSameObject = "ERR source and destination objects are the same";

void DeleteKeys(Call& call, Freeing freeing) {
  size_t deleted = 0;
  while (call.args.More()) {
    KeyEditor editor = call.db.Open(call.args.Take<Key>());
    if (!editor.exists()) continue;
    editor.Remove(freeing);
    editor.Changed(event::kDelete);
    ++deleted;
  }
  call.reply.Count(deleted);
}

void Delete(Call& call) {
  DeleteKeys(call, LazyIf(call.keyspace.memory_settings().lazy.on_delete));
}
void Unlink(Call& call) { DeleteKeys(call, Freeing::kInBackground); }

void Exists(Call& call) {
  size_t found = 0;
  while (call.args.More()) found += call.db.Inspect(call.args.Take<Key>()) != nullptr ? 1 : 0;
  call.reply.Count(found);
}

void Touch(Call& call) {
  // Touching is the purpose here, so CLIENT NO-TOUCH does not apply.
  call.keyspace.BeginCommand(call.now(), true);
  size_t found = 0;
  while (call.args.More()) found += call.db.Read(call.args.Take<Key>()) != nullptr ? 1 : 0;
  call.reply.Count(found);
}

void Type(Call& call) {
  const Entry* entry = call.db.Inspect(call.args.Take<Key>());
  call.reply.Simple(entry != nullptr ? entry->type_name() : "none");
}

// Tells whether the key was renamed; a key that keeps its name is not.
Result<bool> RenameKey(Call& call, bool may_replace) {
  const auto [from, to] = call.args.Take<Key, Key>();
  KeyEditor source = call.db.Open(from);
  if (!source.exists()) return Error(errors::kNoSuchKey);
  if (from.name == to.name) return false;
  KeyEditor target = call.db.Open(to);
  if (target.exists() && !may_replace) return false;

  const Entry::Owned entry = source.Take();
  if (target.exists()) target.Remove();
  target.Put(entry->MoveTo(to.name, entry->deadline()));
  source.Changed({event::kGeneric, "rename_from"});
  target.Changed({event::kGeneric, "rename_to"});
  return true;
}

void Rename(Call& call) {
  const Result<bool> renamed = RenameKey(call, true);
  renamed ? call.reply.Ok() : call.reply.Error(renamed.error());
}

void RenameIfAbsent(Call& call) {
  const Result<bool> renamed = RenameKey(call, false);
  renamed ? call.reply.Integer(*renamed ? 1 : 0) : call.reply.Error(renamed.error());
}

// Gives the caller's own database if the argument is bad.
Database& TakeDatabase(Call& call) {
  Database* database = call.keyspace.Find(call.args.Take<int32_t>());
  if (database == nullptr) call.args.Reject(errors::kNoSuchDatabase);
  return database != nullptr ? *database : call.db;
}

void Move(Call& call) {
  if (call.keyspace.cluster_mode()) call.args.Reject("ERR MOVE is not allowed in cluster mode");
  const auto key = call.args.Take<Key>();
  Database& destination = TakeDatabase(call);
  if (&destination == &call.db) call.args.Reject(kSameObject);
  if (call.RejectBadArguments()) return;

  KeyEditor source = call.db.Open(key);
  if (!source.exists()) return call.reply.Integer(0);
  KeyEditor target = destination.Open(key);
  if (target.exists()) return call.reply.Integer(0);

  target.Put(source.Take());
  source.Changed({event::kGeneric, "move_from"});
  target.Changed({event::kGeneric, "move_to"});
  call.reply.Integer(1);
}

void Copy(Call& call) {
  const auto [from, to] = call.args.Take<Key, Key>();
  Database* destination = &call.db;
  bool may_replace = false;
  while (call.args.More()) {
    if (call.args.TakeIf("REPLACE")) {
      may_replace = true;
    } else if (call.args.TakeIfWithValue("DB")) {
      destination = &TakeDatabase(call);
    } else {
      call.args.Reject(errors::kSyntax);
    }
  }
  if (destination == &call.db && from.name == to.name) call.args.Reject(kSameObject);
  if (call.RejectBadArguments()) return;

  const Entry* source = call.db.Read(from);
  if (source == nullptr) return call.reply.Integer(0);
  KeyEditor target = destination->Open(to);
  if (target.exists() && !may_replace) return call.reply.Integer(0);

  if (target.exists()) target.Remove();
  target.Put(source->CopyTo(to.name));
  target.Changed({event::kGeneric, "copy_to"});
  call.reply.Integer(1);
}

template <void (*Describe)(Call&, const Entry&)>
void Object(Call& call) {
  const Entry* entry = call.db.Inspect(call.args.Take<Key>());
  entry != nullptr ? Describe(call, *entry) : call.reply.Null();
}

void Encoding(Call& call, const Entry& entry) { call.reply.Bulk(entry.encoding_name()); }

constexpr std::string_view kOnSwitching =
    "Please note that when switching between policies at runtime LRU and LFU data will take some "
    "time to adjust.";

void IdleTime(Call& call, const Entry& entry) {
  if (call.keyspace.memory_settings().counts_uses())
    return call.reply.Error(
        Fail("ERR An LFU maxmemory policy is selected, idle time not tracked. {}", kOnSwitching));
  call.reply.Integer(entry.usage().IdleTime(call.now()).count());
}

// Keys never share a value.
void ReferenceCount(Call& call, const Entry& /*entry*/) { call.reply.Integer(1); }

void Frequency(Call& call, const Entry& entry) {
  const MemorySettings& memory = call.keyspace.memory_settings();
  if (!memory.counts_uses())
    return call.reply.Error(
        Fail("ERR An LFU maxmemory policy is not selected, access frequency not tracked. {}",
             kOnSwitching));
  call.reply.Integer(entry.usage().CountAt(call.now(), memory.frequency));
}

}  // namespace

void AddKeyCommands(CommandTable& table) {
  using namespace flag;
  constexpr KeySpecs kRemovedKeys = AllKeys(key::kRemove | key::kDelete);
  constexpr KeySpecs kObjectKey = OneKey(key::kReadOnly, 2);
  table.Add({
      {"del", Delete, -2, kWrite, acl::kKeyspace, kRemovedKeys, "key [key ...]", "Deletes keys.",
       tip::kSumOverKeys},
      {"unlink", Unlink, -2, kWrite | kFast, acl::kKeyspace, kRemovedKeys, "key [key ...]",
       "Deletes keys, and frees large values in the background.", tip::kSumOverKeys},
      {"exists", Exists, -2, kReadOnly | kFast, acl::kKeyspace, AllKeys(key::kReadOnly),
       "key [key ...]", "Counts the keys that exist.", tip::kSumOverKeys},
      {"touch", Touch, -2, kReadOnly | kFast, acl::kKeyspace, AllKeys(key::kReadOnly),
       "key [key ...]", "Marks keys as just used, and counts those that exist.", tip::kSumOverKeys},
      {"type", Type, 2, kReadOnly | kFast, acl::kKeyspace, OneKey(key::kReadOnly), "key",
       "Gives the type of a key's value."},
      {"rename", Rename, 3, kWrite, acl::kKeyspace, TwoKeys(key::kTaken, key::kReplaced),
       "key newkey", "Renames a key, replacing any that has the new name."},
      {"renamenx", RenameIfAbsent, 3, kWrite | kFast, acl::kKeyspace,
       TwoKeys(key::kTaken, key::kCreated), "key newkey",
       "Renames a key unless the new name is taken."},
      {"move", Move, 3, kWrite | kFast, acl::kKeyspace, OneKey(key::kUpdatedAndReturned), "key db",
       "Moves a key to another database."},
      {"copy", Copy, -3, kGrows, acl::kKeyspace, TwoKeys(key::kReturned, key::kReplaced),
       "source destination [DB db] [REPLACE]", "Copies a key's value and expiry to another key."},
      Container("object", "Shows how a key is stored."),
      {"object|encoding", Object<Encoding>, 3, kReadOnly, acl::kKeyspace, kObjectKey, "key",
       "Names the encoding of a key's value.", tip::kRandom},
      {"object|idletime", Object<IdleTime>, 3, kReadOnly, acl::kKeyspace, kObjectKey, "key",
       "Gives the seconds since a key was last used.", tip::kRandom},
      {"object|refcount", Object<ReferenceCount>, 3, kReadOnly, acl::kKeyspace, kObjectKey, "key",
       "Counts the keys that share a value.", tip::kRandom},
      {"object|freq", Object<Frequency>, 3, kReadOnly, acl::kKeyspace, kObjectKey, "key",
       "Gives how often a key is used, under an LFU policy.", tip::kRandom},
      Help("object|help", acl::kKeyspace),
  });
}

}  // namespace shoal
