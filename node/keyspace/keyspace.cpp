#include "node/keyspace/keyspace.h"

#include <algorithm>

#include "common/config/settings.h"
#include "node/keyspace/weight.h"

namespace shoal {
namespace {

constexpr int64_t kDatabaseLimit = 65536;
constexpr int kMostSweepsPerSecond = 500;
// Keys removed between two looks at the clock.
constexpr size_t kExpiryBatch = 64;

}  // namespace

void KeyspaceSettings::DeclareIn(config::Settings& settings) {
  settings.Declare({"databases", config::Integer({1, kDatabaseLimit}, &databases), "16",
                    "How many databases there are. Cluster mode has one.",
                    config::Changes::kAtStartOnly});
  settings.Declare({"hz", config::Integer({}, &sweeps_per_second), "10",
                    "How often in a second to look for expired keys; from 1 to 500 in effect."});
  memory.DeclareIn(settings);
  limits.DeclareIn(settings);
}

Keyspace::Keyspace(const KeyspaceSettings& settings, bool cluster_mode, const Clock& clock,
                   uint64_t seed)
    : settings_(settings),
      clock_(clock),
      context_{.by_slot = cluster_mode, .random = Random(seed), .memory = settings.memory} {
  BeginCommand(ToWallTime(clock.Wall()), true);
  const DatabaseIndex count = cluster_mode ? 1 : settings.databases;
  for (DatabaseIndex index = 0; index < count; ++index) {
    databases_.push_back(std::make_unique<Database>(index, context_));
  }
}

Keyspace::~Keyspace() = default;

double Keyspace::EvictableShare() const {
  if (is_empty()) return 0;
  size_t keys = 0;
  for (const auto& database : databases_) keys += database->CountEvictable();
  return static_cast<double>(keys) / static_cast<double>(key_count());
}

void Keyspace::Flush(Database& database, Freeing freeing) {
  const KeyStore& store = database.store();
  // What all the data takes is known better than what a part of it does.
  uint64_t bytes = store.size() > 0 ? memory_.MeasureData() : 0;
  if (store.size() < key_count()) bytes = std::min(bytes, WeightOf(store));
  context_.reclaimer.Free(database.Flush(), bytes, freeing);
}

void Keyspace::FlushAll(Freeing freeing) {
  for (const auto& database : databases_) Flush(*database, freeing);
  if (on_flush_all_ && !is_loading_) on_flush_all_();
}

void Keyspace::Adopt(std::vector<std::unique_ptr<KeyStore>> stores,
                     std::vector<std::string> libraries) {
  for (size_t index = 0; index < stores.size(); ++index) {
    if (stores[index]) databases_.at(index)->Adopt(std::move(stores[index]));
  }
  libraries_ = std::move(libraries);
  if (on_new_libraries_) on_new_libraries_();
}

void Keyspace::AddLibrary(std::string code) {
  libraries_.push_back(std::move(code));
  context_.changes.AfterLibraryChange();
}

void Keyspace::RemoveLibrary(const std::string& code) {
  std::erase(libraries_, code);
  context_.changes.AfterLibraryChange();
}

size_t Keyspace::key_count() const {
  size_t count = 0;
  for (const auto& database : databases_) count += database->store().size();
  return count;
}

Microseconds Keyspace::ExpireActively() {
  BeginCommand(ToWallTime(clock_.Wall()), false);
  const SteadyTime end = clock_.Steady() + kDutyStep;
  // Databases take turns, until all in a row have had nothing left.
  for (size_t finished = 0;
       expires_actively_ && !context_.frozen && finished < databases_.size();) {
    const size_t removed = databases_[next_to_sweep_]->RemoveExpired(kExpiryBatch);
    if (++next_to_sweep_ == databases_.size()) next_to_sweep_ = 0;
    finished = removed < kExpiryBatch ? finished + 1 : 0;
    // Behind with its work, expiry takes half of the time.
    if (removed > 0 && clock_.Steady() >= end) return kDutyStep;
  }
  return Microseconds(Seconds(1)) /
         std::clamp(settings_.sweeps_per_second, 1, kMostSweepsPerSecond);
}

}  // namespace shoal
