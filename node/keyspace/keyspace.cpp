#include "node/keyspace/keyspace.h"

#include <algorithm>

#include "common/base/background_thread.h"
#include "common/config/settings.h"
#include "node/keyspace/weight.h"

namespace shoal {
namespace {

constexpr int64_t kDatabaseLimit = 65536;
constexpr int kMostSweepsPerSecond = 500;
// Keys removed between two looks at the clock.
constexpr size_t kExpiryBatch = 64;
// Below that, handing a value to a thread costs more than freeing it.
constexpr size_t kWeightFreedInBackground = size_t{16} << 10;

}  // namespace

void KeyspaceSettings::DeclareIn(config::Settings& settings) {
  settings.Declare({"databases", config::Integer({1, kDatabaseLimit}, &databases), "16",
                    "How many databases there are. Cluster mode has one.",
                    config::Changes::kAtStartOnly});
  settings.Declare({"hz", config::Integer({}, &sweeps_per_second), "10",
                    "How often in a second to look for expired keys; from 1 to 500 in effect."});
  settings.Declare({"maxmemory", config::Size({0, config::kInt64Max}, &most_memory), "0",
                    "The memory beyond which the node takes no slots and no restore; 0 for no "
                    "limit. It does not hold back the writes of clients."});
  limits.DeclareIn(settings);
}

Keyspace::Keyspace(const KeyspaceSettings& settings, bool cluster_mode, const Clock& clock,
                   uint64_t seed)
    : settings_(settings),
      clock_(clock),
      context_{.by_slot = cluster_mode, .random = Random(seed)} {
  BeginCommand(ToWallTime(clock.Wall()), true);
  const DatabaseIndex count = cluster_mode ? 1 : settings.databases;
  for (DatabaseIndex index = 0; index < count; ++index) {
    databases_.push_back(std::make_unique<Database>(index, context_));
  }
}

Keyspace::~Keyspace() = default;

void Keyspace::Flush(Database& database, Freeing freeing) {
  std::shared_ptr<KeyStore> contents = database.Flush();
  if (freeing == Freeing::kInBackground && contents->size() > 0)
    FreeInBackground(std::move(contents));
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

void Keyspace::FreeInBackground(std::shared_ptr<KeyStore> contents) {
  FreeingThread().Run([contents = std::move(contents)]() mutable { contents.reset(); });
}

void Keyspace::Free(Entry::Owned entry) {
  if (WeightOf(*entry) < kWeightFreedInBackground) return;
  FreeingThread().Run(
      [shared = std::shared_ptr<Entry>(std::move(entry))]() mutable { shared.reset(); });
}

BackgroundThread& Keyspace::FreeingThread() {
  if (!freeing_thread_) freeing_thread_ = std::make_unique<BackgroundThread>("shoal-free");
  return *freeing_thread_;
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
