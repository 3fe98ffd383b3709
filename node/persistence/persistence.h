// Keeps the data in files, and brings it back: the dump, the AOF and the snapshots that write both,
// wired together.
#pragma once

#include <functional>
#include "node/commands/debugging.h"
#include "node/persistence/append_only_file.h"
#include "node/persistence/dump_file.h"
#include "node/persistence/loader.h"
#include "node/persistence/snapshots.h"

namespace shoal {

class Persistence : Pinned {
 public:
  struct Listeners {
    // Whether keys that have expired must be loaded all the same, since other nodes have them too.
    std::function<bool()> is_replicated;
    // After each load from the files, when clients are served again.
    std::function<void(const Loader::Outcome&)> on_loaded;
    // The data is not whole, and must be neither served nor saved.
    std::function<void(const Error&)> on_fatal;
  };

  Persistence(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
              config::Settings& all_settings, const PersistenceSettings& settings,
              const Clock& clock, Listeners listeners);

  void AddTo(DebugCommand& debug);
  // At the start.
  void Load();

  // For data from elsewhere. From Discard until Replace or KeepEmpty, clients are told -LOADING.
  void Discard();
  void Replace(LoadedRdb image);
  void KeepEmpty() { Replace({}); }

  // The files may lack data that a reload is about to put there.
  bool is_reloading() const { return is_reloading_; }
  const PersistenceSettings& settings() const { return with_.settings; }
  Snapshots& snapshots() { return snapshots_; }
  DumpFile& dump() { return dump_; }
  AppendOnlyFile& aof() { return aof_; }

 private:
  void LoadFrom(Loader::Source source, const Done& done);
  void EndLoading();
  Done BeginReload(Call& call);
  void ReloadDump(Call& call);
  void ReloadAof(Call& call);

  Listeners listeners_;
  PersistenceSurroundings with_;
  Snapshots snapshots_;
  AppendOnlyFile aof_;
  Loader loader_;
  DumpFile dump_;
  Loader::Outcome loaded_;
  bool is_reloading_ = false;
};

}  // namespace shoal
