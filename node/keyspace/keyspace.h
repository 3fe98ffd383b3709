// All the data of a node: its databases, the time by which their keys expire, and the change path
// and effect stream that they share. Only the command thread may use it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "common/base/clock.h"
#include "common/base/pinned.h"
#include "node/keyspace/database.h"
#include "node/keyspace/memory_limit.h"
#include "node/values/encoding_limits.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

struct KeyspaceSettings {
  DatabaseIndex databases = 0;
  int sweeps_per_second = 0;
  MemorySettings memory;
  EncodingLimits limits;

  void DeclareIn(config::Settings& settings);
};

class Keyspace : Pinned {
 public:
  // The longest that a background duty keeps commands waiting.
  static constexpr Microseconds kDutyStep{1000};

  // In cluster mode there is one database, whatever the settings say, and it is kept by slot.
  Keyspace(const KeyspaceSettings& settings, bool cluster_mode, const Clock& clock, uint64_t seed);
  ~Keyspace();

  bool cluster_mode() const { return context_.by_slot; }
  size_t database_count() const { return databases_.size(); }
  Database& operator[](DatabaseIndex index) { return *databases_[index]; }
  // By a number from a client; null if there is no such database.
  Database* Find(int64_t index) {
    return index >= 0 && std::cmp_less(index, databases_.size()) ? databases_[index].get()
                                                                 : nullptr;
  }

  // Sets the time for what follows, and whether it counts as a use of the keys.
  void BeginCommand(WallTime now, bool records_access) {
    context_.now = now;
    context_.expiry_time = is_loading_ ? WallTime() : now;
    context_.records_access = records_access;
  }
  // For a command that has run elsewhere, and found there whatever it names.
  void SuspendExpiry() { context_.expiry_time = WallTime(); }
  WallTime now() const { return context_.now; }

  WallTime expiry_time() const { return context_.expiry_time; }
  const EncodingLimits& limits() const { return settings_.limits; }
  Random& random() { return context_.random; }
  ChangePath& changes() { return context_.changes; }
  EffectStream& effects() { return context_.effects; }
  KeyspaceStatistics& statistics() { return context_.statistics; }

  // The code of each function library, which is kept and saved with the keys.
  const std::vector<std::string>& libraries() const { return libraries_; }
  void AddLibrary(std::string code);
  void RemoveLibrary(const std::string& code);
  // Runs when Adopt has replaced them.
  void OnNewLibraries(std::function<void()> react) { on_new_libraries_ = std::move(react); }

  void Flush(Database& database, Freeing freeing);
  void FlushAll(Freeing freeing);
  // Of an empty keyspace. A store may be null.
  void Adopt(std::vector<std::unique_ptr<KeyStore>> stores, std::vector<std::string> libraries);
  size_t key_count() const;
  bool is_empty() const { return key_count() == 0; }
  void OnFlushAll(std::function<void()> react) { on_flush_all_ = std::move(react); }
  const MemorySettings& memory_settings() const { return settings_.memory; }
  MemoryLimit& memory() { return memory_; }
  Reclaimer& reclaimer() { return context_.reclaimer; }

  // The slots of other shards. Keys that are there, on their way in or out, are not listed, counted
  // or announced, and do not expire: that is for the node that serves them to decide.
  const SlotSet& hidden() const { return context_.hidden; }
  void Hide(const SlotSet& slots) { context_.hidden = slots; }
  size_t CountHidden() const {
    return databases_[0]->store().size() - databases_[0]->CountShown().keys;
  }

  // While the data is being loaded it is not whole, nothing in it expires, and changes give no
  // effect.
  bool is_loading() const { return is_loading_; }
  void set_loading(bool loading) {
    is_loading_ = loading;
    context_.effects.set_muted(loading);
  }

  // Reading frozen data changes nothing: what has expired is only hidden.
  bool is_frozen() const { return context_.frozen; }
  void set_frozen(bool frozen) { context_.frozen = frozen; }
  void set_writing(bool writing) { context_.is_writing = writing; }
  void set_expires_actively(bool enabled) { expires_actively_ = enabled; }

  // One step of removing the expired keys that nobody asks for. Returns the pause before the next.
  Microseconds ExpireActively();

 private:
  double EvictableShare() const;

  const KeyspaceSettings& settings_;
  const Clock& clock_;
  DatabaseContext context_;
  MemoryLimit memory_{settings_.memory, context_.reclaimer, [this] { return EvictableShare(); }};
  std::vector<std::unique_ptr<Database>> databases_;
  std::vector<std::string> libraries_;
  std::function<void()> on_new_libraries_;
  std::function<void()> on_flush_all_;
  bool is_loading_ = false;
  bool expires_actively_ = true;
  DatabaseIndex next_to_sweep_ = 0;
};

}  // namespace shoal
