#include "node/engine/engine.h"

#include <algorithm>

#include "node/engine/engine_commands.h"

namespace shoal {
namespace {

// Tracked keys to forget in one step, once their limit has been lowered.
constexpr size_t kSurplusInDuty = 2000;

// A timeout that is set just after a look at the timeouts is late by this much at most.
constexpr Milliseconds kLongestTimeoutPause{20};

void DescribeCommands(const CommandTable& table, InfoFields& fields) {
  for (const auto& command : table.all()) {
    const auto& [calls, failed, rejected, time, durations] = command->statistics;
    if (calls + rejected == 0) continue;
    const double mean =
        static_cast<double>(time.count()) / static_cast<double>(std::max<uint64_t>(calls, 1));
    fields.Add(
        fmt::format("cmdstat_{}", command->name),
        fmt::format("calls={},usec={},usec_per_call={:.2f},rejected_calls={},failed_calls={}",
                    calls, time.count(), mean, rejected, failed));
  }
}

void DescribeLatencies(const CommandTable& table, const EngineSettings& settings,
                       InfoFields& fields) {
  if (!settings.tracks_latency || settings.latency_percentiles.empty()) return;
  for (const auto& command : table.all()) {
    const Histogram& durations = command->statistics.durations;
    if (durations.empty()) continue;
    std::vector<std::string> parts;
    parts.reserve(settings.latency_percentiles.size());
    for (const double percent : settings.latency_percentiles) {
      parts.push_back(
          fmt::format("p{}={}.000", FormatDouble(percent), durations.Percentile(percent)));
    }
    fields.Add(fmt::format("latency_percentiles_usec_{}", command->name), Join(parts, ","));
  }
}

void DescribeTotals(const ExecutionStatistics& execution, const KeyspaceStatistics& keyspace,
                    InfoFields& fields) {
  uint64_t errors = 0;
  for (const auto& [code, count] : execution.errors_by_code) errors += count;
  fields.Add("total_commands_processed", execution.commands);
  fields.Add("total_error_replies", errors);
  fields.Add("unexpected_error_replies", execution.failures_of_primary);
  fields.Add("expired_keys", keyspace.expired);
  fields.Add("expired_subkeys", keyspace.expired_fields);
  fields.Add("evicted_keys", keyspace.evicted);
  fields.Add("keyspace_hits", keyspace.hits);
  fields.Add("keyspace_misses", keyspace.misses);
}

void DescribeDatabases(Keyspace& keyspace, InfoFields& fields) {
  for (DatabaseIndex index = 0; index < keyspace.database_count(); ++index) {
    const KeyStore& store = keyspace[index].store();
    const Database::Counts shown = keyspace[index].CountShown();
    if (shown.keys == 0) continue;
    const WallTime mean_deadline =
        std::max(store.deadlines().Mean().value_or(WallTime()), keyspace.now());
    fields.Add(
        fmt::format("db{}", index),
        fmt::format("keys={},expires={},avg_ttl={},subexpiry={}", shown.keys, shown.deadlines,
                    (mean_deadline - keyspace.now()).count(), shown.field_deadlines));
  }
}

}  // namespace

Engine::Engine(config::Settings& all_settings, const EngineSettings& settings, Keyspace& keyspace,
               const Clock& clock)
    : settings_(settings),
      keyspace_(keyspace),
      clock_(clock),
      blocking_(keyspace, clients_, clock),
      tracking_(keyspace, clients_, settings),
      pubsub_(commands_, keyspace, clients_, settings),
      pause_(clients_, clock),
      availability_(keyspace, clients_),
      gate_(clients_),
      log_(commands_, clients_, settings),
      latency_(commands_, settings),
      memory_({keyspace, availability_, pause_, latency_, clock}, info_),
      access_({commands_, clients_, blocking_, pubsub_, all_settings, settings, clock}),
      executor_({commands_, clients_, keyspace, settings, clock, blocking_, tracking_, pause_,
                 availability_, gate_, log_, latency_, memory_, access_}),
      transactions_(commands_, keyspace, clients_, executor_),
      dispatcher_(commands_, keyspace, settings, executor_) {
  AddConnectionCommands(commands_, executor_);
  AddClientCommands(commands_, executor_);
  tracking_.AddCommands(commands_);
  pause_.AddCommands(commands_);
  AddCommandCommands(commands_);
  AddServerCommands(commands_, all_settings, info_, clock);
  AddInfo();
  keyspace.memory().Track(MemoryLimit::Overhead::kClients, [this] {
    uint64_t bytes = 0;
    for (const auto& [id, client] : clients_.all()) bytes += client->CountMemory();
    return bytes;
  });
}

Microseconds Engine::ExpireKeys() {
  const SteadyTime started = clock_.Steady();
  executor_.ReadClock();
  keyspace_.set_frozen(pause_.is_on() || availability_.is_frozen());
  const Microseconds pause = keyspace_.ExpireActively();
  tracking_.ForgetSurplus(keyspace_.random(), kSurplusInDuty);
  executor_.Settle();
  latency_.Record("expire-cycle", keyspace_.now(),
                  std::chrono::duration_cast<Microseconds>(clock_.Steady() - started));
  return pause;
}

Microseconds Engine::EvictKeys() {
  keyspace_.BeginCommand(executor_.ReadClock(), false);
  const Microseconds pause = memory_.Work();
  executor_.Settle();
  return pause;
}

Microseconds Engine::EndTimeouts() {
  const SteadyTime now = clock_.Steady();
  command_rate_.Sample(now, executor_.statistics().commands);
  SteadyTime next = now + kLongestTimeoutPause;
  for (const std::optional<SteadyTime> due : {blocking_.EndOverdueWaits(), pause_.EndIfOver()}) {
    next = std::min(next, due.value_or(next));
  }
  return std::chrono::ceil<Microseconds>(next - now);
}

void Engine::AddInfo() {
  using enum Info::Section;
  info_.Add(kClients, [this](InfoFields& fields) {
    fields.Add("blocked_clients", blocking_.size() + pause_.CountHeld());
    fields.Add("tracking_clients", tracking_.client_count());
    fields.Add("pubsub_clients", pubsub_.subscriber_count());
    fields.Add("watching_clients", transactions_.watching_count());
  });
  info_.Add(kStats, [this](InfoFields& fields) {
    DescribeTotals(executor_.statistics(), keyspace_.statistics(), fields);
    fields.Add("instantaneous_ops_per_sec", static_cast<uint64_t>(command_rate_.PerSecond()));
    fields.Add("pubsub_channels", pubsub_.CountOf(PubSub::Kind::kChannel));
    fields.Add("pubsub_patterns", pubsub_.CountOf(PubSub::Kind::kPattern));
    fields.Add("pubsubshard_channels", pubsub_.CountOf(PubSub::Kind::kShard));
    fields.Add("tracking_total_keys", tracking_.key_count());
    fields.Add("tracking_total_prefixes", tracking_.prefix_count());
    for (const auto& [name, count] : access_.authority().denials().Totals())
      fields.Add(name, count);
  });
  info_.Add(kCommandStats, [this](InfoFields& fields) { DescribeCommands(commands_, fields); });
  info_.Add(kErrorStats, [this](InfoFields& fields) {
    for (const auto& [code, count] : executor_.statistics().errors_by_code) {
      fields.Add("errorstat_" + code, fmt::format("count={}", count));
    }
  });
  info_.Add(kLatencyStats,
            [this](InfoFields& fields) { DescribeLatencies(commands_, settings_, fields); });
  info_.Add(kCluster, [this](InfoFields& fields) {
    fields.Add("cluster_enabled", keyspace_.cluster_mode() ? 1 : 0);
    if (keyspace_.cluster_mode()) fields.Add("hidden_keys", keyspace_.CountHidden());
  });
  info_.Add(kKeyspace, [this](InfoFields& fields) { DescribeDatabases(keyspace_, fields); });
  info_.OnReset([this] {
    executor_.statistics() = {};
    keyspace_.statistics() = {};
    access_.authority().denials().ResetTotals();
    for (const auto& command : commands_.all()) command->statistics = {};
  });
}

}  // namespace shoal
