// Calls to one node's admin API. Each has a deadline, and each failure names the node.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "clusterctl/calls/access.h"
#include "clusterctl/model/observation.h"
#include "common/base/function_ref.h"
#include "common/base/pinned.h"

namespace shoal::ctl {

class AdminChannel;

class NodeClient : Pinned {
 public:
  NodeClient(Target target, const Access& access);
  ~NodeClient();

  Outcome<admin::NodeStatus> GetStatus();
  // Tells whether that is a change.
  Outcome<bool> Replicate(const net::Endpoint& primary);

  // Fails for a node that is not in cluster mode.
  Outcome<Observation> Observe();
  Outcome<void> AddSlots(const SlotSet& slots);
  // The node takes `own_ip` as its address if it has none.
  Outcome<void> Meet(const net::Endpoint& bus_address, const std::string& own_ip);
  Outcome<void> JoinShard(const std::string& primary_id);
  // Returns when the node is the primary, or has given up.
  Outcome<void> FailOverShard(FailoverMode mode);
  Outcome<void> Forget(const std::string& node_id);
  Outcome<void> Reset();
  Outcome<std::string> GetLibrary(const std::string& name);
  Outcome<void> AddLibrary(const std::string& code);
  Outcome<void> Lock(const std::string& token, const std::string& purpose, Milliseconds lease);

  Outcome<admin::Migration> StartMigration(const admin::StartMigrationRequest& request);
  Outcome<std::vector<admin::Migration>> ListMigrations();
  // Returns when the job has ended.
  Outcome<void> WatchMigration(uint64_t id, FunctionRef<void(const admin::Migration&)> see);
  Outcome<admin::Migration> LimitMigration(uint64_t id, uint64_t max_bytes_per_second);
  Outcome<admin::Migration> CancelMigration(uint64_t id);
  Outcome<void> DismissMigration(uint64_t id);

  // These three go through all of the node's keys, and wait many times the timeout for a word.
  Outcome<admin::GetSlotStatsReply> GetSlotStats();
  Outcome<void> Backup(FunctionRef<Outcome<void>(const admin::BackupPiece&)> take);
  // The file ends with a piece that is empty.
  Outcome<admin::RestoreReply> Restore(FunctionRef<Outcome<std::string>()> next_piece);

 private:
  Milliseconds timeout_;
  std::unique_ptr<AdminChannel> channel_;
};

}  // namespace shoal::ctl
