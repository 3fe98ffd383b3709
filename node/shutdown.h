// Stops the node in good order, for SHUTDOWN, SIGTERM and SIGINT. Writes wait while replicas catch
// up, the AOF is synced and the dump saved; reads go on. If data would be lost, the node keeps
// running.
#pragma once

#include <optional>
#include <vector>

#include "node/replication/replication.h"

namespace shoal {

struct ShutdownOptions {
  // Takes one word, and tells whether it is one of theirs.
  bool Take(std::string_view word);
  bool contradict() const { return saves && skips_save; }

  bool saves = false;
  bool skips_save = false;
  bool skips_replicas = false;
  bool forced = false;  // Even if that loses data.
};

struct ShutdownSettings {
  ShutdownOptions on_interrupt;
  ShutdownOptions on_terminate;
  Seconds patience{};

  void DeclareIn(config::Settings& settings);
};

class Shutdown : Pinned {
 public:
  Shutdown(net::EventLoop& loop, Engine& engine, const Keyspace& keyspace, Persistence& persistence,
           Replication& replication, const ShutdownSettings& settings);

  // For SHUTDOWN NOSAVE during a script, of whose effects nothing may be written or sent.
  void ExitBy(std::function<void()> exit) { exit_at_once_ = std::move(exit); }

 private:
  void OnSignal(int signal);
  void Run(Call& call);
  // In place of any that is under way.
  void Begin(const ShutdownOptions& options);
  void SaveAndStop(const ShutdownOptions& options, const Status& flushed);
  // The step, unless this attempt has been given up or replaced by then.
  Done Then(Done step);
  void GiveUp(std::string_view why);

  net::EventLoop& loop_;
  const Executor& executor_;
  Availability& availability_;
  const Keyspace& keyspace_;
  Persistence& persistence_;
  Replication& replication_;
  const ShutdownSettings& settings_;
  std::function<void()> exit_at_once_;
  bool is_under_way_ = false;
  uint64_t attempt_ = 0;
  std::vector<Suspension> waiting_;
};

}  // namespace shoal
