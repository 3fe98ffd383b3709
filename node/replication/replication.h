// A node's role, and the parts of replication wired together. The commands that replicas and
// operators send are in replication_commands.cpp.
#pragma once

#include <map>
#include "node/replication/acknowledgement_waits.h"
#include "node/replication/failover.h"
#include "node/replication/local_expiry.h"
#include "node/replication/restart_guard.h"
#include "node/replication/role_store.h"
#include "node/replication/upstream.h"

namespace shoal {

class Replication : Pinned {
 public:
  struct Parts {
    net::EventLoop& loop;
    Engine& engine;
    Keyspace& keyspace;
    Persistence& persistence;
    config::Settings& all_settings;
    const ReplicationSettings& settings;
    const Clock& clock;
    std::string usual_state_file;  // Unless the settings name another.
  };
  enum class Memory : uint8_t {
    kAsBefore,  // A role that is remembered is kept up to date.
    kRemember,  // It holds after a restart, whatever `replicaof` says.
  };

  Replication(const Parts& parts, Dialling dialling);

  void AddTo(DebugCommand& debug);
  // At the start, before the data is loaded: takes the role that is remembered or configured.
  Status Open();
  // Whether other nodes have the same data.
  bool is_replicated() const;
  void OnLoaded(const Loader::Outcome& loaded);

  // What REPLICAOF does. Tells whether that is a change.
  Result<bool> Follow(const std::optional<net::Endpoint>& primary, Memory memory);

  // In cluster mode, instead of that: before the data is loaded, and after each change.
  void TakePlace(const ShardPlace& place);
  // The next sync may replace the data with none.
  void AcceptAnyPrimary() { upstream_.AcceptAnyPrimary(); }
  // One that is loading will report when it has finished, so the wait for it starts anew.
  void AwaitLoadingReplica() { guard_.RenewPatience(); }
  void RequestAcknowledgements() { replicas_.RequestAcknowledgements(); }
  void OnLinkChange(std::function<void()> react) { upstream_.OnLinkChange(std::move(react)); }

  // For a shutdown, once writes are frozen. Ends the syncs that are under way, and calls back when
  // all replicas have the whole stream, or the time is up.
  void AwaitReplicas(Seconds patience, const std::function<void()>& done);

  // The shutdown has saved the dump, which therefore has every write.
  void NoteFinalDump();
  // CONFIG REWRITE is about to write the present role into the configuration.
  void NoteRewrite();
  // Calls back when the role is in the state file, or cannot be.
  void WhenRemembered(Done done) { store_.WhenStored(std::move(done)); }

  const ReplicationStream& stream() const { return stream_; }
  const Replicas& replicas() const { return replicas_; }
  const Upstream& upstream() const { return upstream_; }
  const RestartGuard& guard() const { return guard_; }
  bool has_loaded() const { return has_loaded_; }

 private:
  void ChangeRole(const std::optional<net::Endpoint>& primary, Memory memory,
                  std::function<void(Upstream::Handover)> on_handover = nullptr);
  void PollReplicas(int64_t offset, SteadyTime end, const std::function<void()>& done);
  void HandOver(const std::optional<net::Endpoint>& successor,
                std::function<void(Upstream::Handover)> on_handover);
  void BeginToServe();
  void ApplyRole();
  void Remember();
  void RememberReplicas();
  Microseconds Tick();

  void AddCommands();
  void ChangeHistory(Call& call);
  void ReplicaOf(Call& call);
  void Configure(Call& call);
  void Sync(Call& call);
  Status TakeOverFor(const StreamPosition& position);
  Status AdmitReplica(const Client& client, const std::optional<StreamPosition>& position);
  void GiveRole(Call& call) const;
  void Describe(InfoFields& fields) const;

  config::Settings& all_settings_;
  ReplicationStream stream_;
  BackgroundThread reaper_{"shoal-reap"};
  std::optional<ShardPlace> place_;
  ReplicationSurroundings with_;
  RoleStore store_;
  Replicas replicas_;
  Upstream upstream_;
  RestartGuard guard_;
  Failover failover_;
  AcknowledgementWaits waits_;
  LocalExpiry local_expiry_;

  std::string started_with_;  // `replicaof`.
  std::set<std::string> configured_;
  std::optional<Remembered::Role> role_before_failover_;
  Remembered remembered_;
  std::map<std::string, SteadyTime> replicas_seen_at_;
  bool has_loaded_ = false;
  bool has_stopped_ = false;
};

}  // namespace shoal
