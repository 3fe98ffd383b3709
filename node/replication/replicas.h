// The primary's side: the replicas that are connected, what they have acknowledged, and what that
// means for the backlog and for writes. A replica has replicas of its own in the same way.
#pragma once

#include <functional>
#include <map>
#include "node/replication/full_syncs.h"

namespace shoal {

class Replicas : Pinned {
 public:
  explicit Replicas(const ReplicationSurroundings& surroundings);

  const ReplicaMap& all() const { return replicas_; }
  // What the client says before it asks for the stream.
  Introduction& IntroductionOf(const Client& client) { return introductions_[client.id]; }

  // Answers PSYNC with the position, or SYNC without, and makes the client a replica.
  void Admit(Call& call, const std::optional<StreamPosition>& position);
  void Acknowledge(const Client& client, int64_t offset, std::optional<int64_t> durable);
  void OnAcknowledged(std::function<void()> react) { on_acknowledged_ = std::move(react); }
  // Soon, and once for all who ask until then.
  void RequestAcknowledgements();
  // How many copies have reached an offset, in memory or in their AOF.
  size_t CountAt(int64_t offset, bool durably = false) const;
  bool HaveAllReached(int64_t offset) const;

  // Those that are online continue where they were, once they have learnt what has changed.
  void DropAll();
  void DropThoseInSync();

  // Returns the pause before it is due again.
  Microseconds Tick();
  void JudgeWrites();
  void Describe(InfoFields& fields) const;

 private:
  struct Statistics {
    uint64_t full_syncs = 0;
    uint64_t continued = 0;
    uint64_t not_continued = 0;
  };

  void OnGrowth(size_t size);
  void TrimBacklog();
  void Forget(Client& client);
  void DropSilent();
  void Ping();
  void ReviewBacklog();
  size_t CountGood() const;
  bool is_primary() const { return !with_.engine.availability().is_replica(); }

  ReplicationSurroundings with_;
  std::map<ClientId, Introduction> introductions_;
  ReplicaMap replicas_;
  FullSyncs full_syncs_;
  std::function<void()> on_acknowledged_;
  bool is_request_posted_ = false;
  SteadyTime last_ping_at_;
  SteadyTime last_needed_backlog_at_ = with_.now();
  Statistics statistics_;
};

}  // namespace shoal
