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
    // After each load, when clients are served again.
    std::function<void()> on_loaded;
    // The data is not whole, and must be neither served nor saved.
    std::function<void(const Error&)> on_fatal;
  };

  Persistence(net::EventLoop& loop, Engine& engine, Keyspace& keyspace,
              config::Settings& all_settings, const PersistenceSettings& settings,
              const Clock& clock, Listeners listeners);

  void AddTo(DebugCommand& debug);
  // At the start.
  void Load();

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
};

}  // namespace shoal
