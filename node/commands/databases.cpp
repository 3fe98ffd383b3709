// Commands on a database as a whole: listing, counting, emptying and swapping.

#include <optional>
#include <vector>

#include "common/base/glob.h"
#include "node/commands/browsing.h"
#include "node/commands/data_commands.h"
#include "node/engine/call.h"
#include "node/values/errors.h"

namespace shoal {
namespace {

void Size(Call& call) { call.reply.Count(call.db.CountShown().keys); }

void RandomKey(Call& call) {
  const Entry* entry = call.db.RandomEntry();
  entry != nullptr ? call.reply.Bulk(entry->key()) : call.reply.Null();
}

void MatchingKeys(Call& call) {
  const auto pattern = call.args.Take<Bytes>();
  if (const Status fits = CheckPattern(pattern); !fits) return call.reply.Error(fits.error());
  std::vector<Bytes> names;
  call.db.ForEach([&](const Entry& entry) {
    if (GlobMatches(pattern, entry.key())) names.push_back(entry.key());
  });
  call.reply.Bulks(names);
}

void Scan(Call& call) {
  const uint64_t cursor = TakeCursor(call.args);
  const ScanOptions options = TakeScanOptions(call.args, Scanned::kKeys);
  if (call.RejectBadArguments()) return;

  std::vector<Bytes> names;
  const uint64_t next = call.db.Scan(cursor, options.count, [&](const Entry& entry) {
    if (options.type && !EqualsIgnoringCase(*options.type, entry.type_name())) return;
    if (GlobMatches(options.pattern, entry.key())) names.push_back(entry.key());
  });
  call.reply.Array(2);
  call.reply.Bulk(std::to_string(next));
  call.reply.Bulks(names);
}

Freeing TakeFreeing(Call& call) {
  const bool is_lazy = call.args.More() ? call.args.TakeEither("ASYNC", "SYNC")
                                        : call.keyspace.memory_settings().lazy.on_flush;
  call.args.ExpectEnd();
  return LazyIf(is_lazy);
}

void FlushDatabase(Call& call) {
  const Freeing freeing = TakeFreeing(call);
  if (call.RejectBadArguments()) return;
  call.keyspace.Flush(call.db, freeing);
  call.reply.Ok();
}

void FlushAll(Call& call) {
  const Freeing freeing = TakeFreeing(call);
  if (call.RejectBadArguments()) return;
  call.keyspace.FlushAll(freeing);
  call.reply.Ok();
}

void SwapDatabases(Call& call) {
  if (call.keyspace.cluster_mode()) call.args.Reject("ERR SWAPDB is not allowed in cluster mode");
  Database* first =
      call.keyspace.Find(call.args.TakeBetween(INT32_MIN, INT32_MAX, "ERR invalid first DB index"));
  Database* second = call.keyspace.Find(
      call.args.TakeBetween(INT32_MIN, INT32_MAX, "ERR invalid second DB index"));
  if (call.RejectBadArguments()) return;

  if (first == nullptr || second == nullptr) return call.reply.Error(errors::kNoSuchDatabase);
  if (first != second) first->SwapWith(*second);
  call.reply.Ok();
}

}  // namespace

void AddDatabaseCommands(CommandTable& table) {
  using namespace flag;
  constexpr Categories kSweeping = acl::kKeyspace | acl::kDangerous;
  table.Add({
      {"dbsize", Size, 1, kReadOnly | kFast, acl::kKeyspace, kNoKeys, "",
       "Counts the keys in the database.", "request_policy:all_shards response_policy:agg_sum"},
      {"randomkey", RandomKey, 1, kReadOnly, acl::kKeyspace, kNoKeys, "", "Picks a key at random.",
       "request_policy:all_shards response_policy:special nondeterministic_output"},
      {"keys", MatchingKeys, 2, kReadOnly, kSweeping, kNoKeys, "pattern",
       "Names all the keys that match, in one go.",
       "request_policy:all_shards nondeterministic_output_order"},
      {"scan", Scan, -2, kReadOnly, acl::kKeyspace, kNoKeys,
       "cursor [MATCH pattern] [COUNT count] [TYPE type]", "Names the keys, a few at a time.",
       "nondeterministic_output request_policy:special response_policy:special"},
      {"flushdb", FlushDatabase, -1, kWrite, kSweeping, kNoKeys, "[ASYNC | SYNC]",
       "Deletes every key of the database.", tip::kOnAllShards},
      {"flushall", FlushAll, -1, kWrite, kSweeping, kNoKeys, "[ASYNC | SYNC]",
       "Deletes every key of every database.", tip::kOnAllShards},
      {"swapdb", SwapDatabases, 3, kWrite | kFast, kSweeping, kNoKeys, "index1 index2",
       "Exchanges the contents of two databases."},
  });
}

}  // namespace shoal
