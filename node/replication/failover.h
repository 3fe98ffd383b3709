// FAILOVER: a primary and one of its replicas swap roles, and no write is lost. Writes wait until
// the replica has the whole stream; then this node follows it, and its PSYNC tells the replica to
// take over.
#pragma once

#include <functional>
#include "node/replication/upstream.h"

namespace shoal {

class Failover : Pinned {
 public:
  // Gives this node a primary, or none, as Upstream::Follow takes them.
  using ChangeRole =
      std::function<void(std::optional<net::Endpoint>, std::function<void(Upstream::Handover)>)>;

  Failover(const ReplicationSurroundings& surroundings, Replicas& replicas, ChangeRole change_role);

  bool is_under_way() const { return state_ != State::kNone; }
  std::string_view state_name() const;
  // After an acknowledgement, and as time passes.
  void Review();

 private:
  enum class State : uint8_t { kNone, kAwaitingReplica, kHandingOver };

  struct Options {
    std::optional<net::Endpoint> target;
    std::optional<Milliseconds> timeout;
    bool forced = false;
  };

  void Run(Call& call);
  Status Check(const Options& options) const;
  bool IsTarget(const Replica& replica) const;
  void HandOver(const net::Endpoint& successor);
  void OnHandover(Upstream::Handover outcome);
  void Abort(std::string_view why);
  void End();

  ReplicationSurroundings with_;
  Replicas& replicas_;
  ChangeRole change_role_;
  State state_ = State::kNone;
  Options options_;
  SteadyTime began_at_;
  int64_t final_offset_ = 0;
  bool may_have_handed_over_ = false;
};

}  // namespace shoal
