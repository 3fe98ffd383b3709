#include "node/admin/restores.h"

#include "node/admin/admin_replies.h"
#include "node/cluster/cluster.h"
#include "node/engine/engine.h"
#include "node/keyspace/memory_limit.h"
#include "node/keyspace/rdb_entries.h"
#include "node/persistence/persistence.h"
#include "node/rdb/file_reader.h"
#include "node/scripting/function_libraries.h"

namespace shoal {
namespace {

// A batch takes the command thread about a millisecond.
constexpr size_t kParcelsInBatch = 2048;
constexpr size_t kBytesInBatch = size_t{1} << 20;

}  // namespace

void Restores::Begin(const std::monostate& /*request*/, const Respond<Terms>& respond) {
  if (const Result<bool> ready = with_.node.engine.availability().IsReadyToWrite(Slot()); !ready)
    return respond(Refused(ready.error().message));
  const cluster::Cluster* cluster = with_.cluster;
  respond(Terms{cluster != nullptr, cluster != nullptr ? cluster->router().own() : SlotSet::All(),
                with_.node.keyspace.limits(), ToWallTime(with_.node.clock.Wall())});
}

void Restores::Put(const Batch& batch, const Respond<bool>& respond) {
  Keyspace& keyspace = with_.node.keyspace;
  Engine& engine = with_.node.engine;
  Database& database = keyspace[0];
  auto& [keys, libraries] = *batch;
  Status status = with_.node.memory.CheckRoom(0);
  keyspace.BeginCommand(engine.executor().ReadClock(), false);

  for (; status && !keys.empty() && !engine.is_paused(); keys.pop_back()) {
    auto& [entry, payload] = keys.back();
    const Key key = database.Locate(entry->key());
    if (with_.cluster != nullptr) {
      status = with_.cluster->router().Admit({.first_slot = key.slot,
                                              .written = true,
                                              .need_primary = true,
                                              .presence = {.some_are_missing = true}});
    }
    const Result<bool> ready =
        status ? engine.availability().IsReadyToWrite(key.slot) : status.error();
    if (!ready) status = ready.error();
    if (!ready || !*ready || !database.IsReadyForWrite(key)) break;

    const WallTime deadline = entry->deadline().value_or(WallTime());
    KeyEditor editor = database.Open(key);
    if (editor.exists()) editor.Remove(Freeing::kInBackground);
    editor.Put(std::move(entry));
    editor.Changed({event::kGeneric, "restore"});
    keyspace.effects().Emit(0, "RESTORE", key, deadline, payload, "REPLACE", "ABSTTL");
  }
  engine.executor().Settle();
  if (status && !libraries.empty()) {
    const Result<bool> added =
        with_.libraries.AddMissing(libraries, scripting::FunctionLibraries::Policy::kReplace);
    if (!added) status = Fail("its function libraries cannot be loaded: {}", added.error().message);
    if (added && *added) libraries.clear();
  }
  status ? respond(!keys.empty() || !libraries.empty()) : respond(Refused(status.error().message));
}

void Restores::Finish(const std::monostate& /*request*/, const Respond<std::monostate>& respond) {
  with_.node.persistence.aof().Flush(Acknowledge(respond));
}

Result<admin::RestoreReply> Restores::Read(rdb::Source& source, const Terms& terms,
                                           FunctionRef<Status(const Batch&)> put) {
  admin::RestoreReply reply;
  const auto batch = std::make_shared<Parcels>();
  size_t bytes = 0;
  const auto take = [&](const rdb::KeyRecord& record) -> Status {
    if (record.database != 0)
      return rdb::ErrorAt(record.offset,
                          fmt::format("the key {} is in database {}; only 0 can be restored",
                                      Quoted(record.key), record.database));
    if (terms.by_slot && !terms.slots.Contains(Slot::OfKey(record.key))) {
      reply.set_keys_of_other_slots(reply.keys_of_other_slots() + 1);
      return {};
    }
    if (record.deadline && *record.deadline < terms.now) {
      reply.set_keys_expired(reply.keys_expired() + 1);
      return {};
    }
    reply.set_keys_restored(reply.keys_restored() + 1);
    Entry::Owned entry = ToEntry(record.key, record.value, record.deadline,
                                 ToUsage(terms.now, record.idle_seconds, record.frequency));
    ByteBuffer payload;
    WritePayload(payload, *entry);
    batch->keys.push_back({std::move(entry), std::string(payload.view())});
    bytes += payload.size();
    if (batch->keys.size() < kParcelsInBatch && bytes < kBytesInBatch) return {};
    bytes = 0;
    return put(batch);
  };

  const Result<rdb::FileSummary> file = rdb::ReadRecords(source, terms.limits, true, take);
  if (!file) return file.error();
  batch->libraries = file->libraries;
  if (const Status rest = put(batch); !rest) return rest.error();
  return reply;
}

}  // namespace shoal
