#include "node/engine/engine.h"

#include <algorithm>

#include "node/engine/engine_commands.h"

namespace shoal {
namespace {

void DescribeCommands(const CommandTable& table, InfoFields& fields) {
  for (const auto& command : table.all()) {
    const auto [calls, failed, rejected, time] = command->statistics;
    if (calls + rejected == 0) continue;
    const double mean =
        static_cast<double>(time.count()) / static_cast<double>(std::max<uint64_t>(calls, 1));
    fields.Add(
        fmt::format("cmdstat_{}", command->name),
        fmt::format("calls={},usec={},usec_per_call={:.2f},rejected_calls={},failed_calls={}",
                    calls, time.count(), mean, rejected, failed));
  }
}

void DescribeTotals(const DispatchStatistics& dispatch, const KeyspaceStatistics& keyspace,
                    InfoFields& fields) {
  uint64_t errors = 0;
  for (const auto& [code, count] : dispatch.errors_by_code) errors += count;
  fields.Add("total_commands_processed", dispatch.commands);
  fields.Add("total_error_replies", errors);
  fields.Add("expired_keys", keyspace.expired);
  fields.Add("keyspace_hits", keyspace.hits);
  fields.Add("keyspace_misses", keyspace.misses);
}

void DescribeDatabases(Keyspace& keyspace, InfoFields& fields) {
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    const KeyStore& store = keyspace[index].store();
    if (store.size() == 0) continue;
    const WallTime mean_deadline =
        std::max(store.MeanDeadline().value_or(WallTime()), keyspace.now());
    fields.Add(fmt::format("db{}", index),
               fmt::format("keys={},expires={},avg_ttl={}", store.size(), store.expiring_count(),
                           (mean_deadline - keyspace.now()).count()));
  }
}

}  // namespace

Engine::Engine(config::Settings& all_settings, const EngineSettings& settings, Keyspace& keyspace,
               const Clock& clock)
    : dispatcher(commands, clients, keyspace, settings, clock) {
  AddConnectionCommands(commands);
  AddClientCommands(commands);
  AddCommandCommands(commands);
  AddServerCommands(commands, all_settings, info, clock);

  using enum Info::Section;
  info.Add(kStats, [this, &keyspace](InfoFields& fields) {
    DescribeTotals(dispatcher.statistics(), keyspace.statistics(), fields);
  });
  info.Add(kCommandStats, [this](InfoFields& fields) { DescribeCommands(commands, fields); });
  info.Add(kErrorStats, [this](InfoFields& fields) {
    for (const auto& [code, count] : dispatcher.statistics().errors_by_code) {
      fields.Add("errorstat_" + code, fmt::format("count={}", count));
    }
  });
  info.Add(kCluster, [&keyspace](InfoFields& fields) {
    fields.Add("cluster_enabled", keyspace.cluster_mode() ? 1 : 0);
  });
  info.Add(kKeyspace, [&keyspace](InfoFields& fields) { DescribeDatabases(keyspace, fields); });
}

}  // namespace shoal
