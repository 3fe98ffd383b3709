// Keeps a primary that has restarted from serving data, or syncing it, that is older than its
// replicas'. It waits for each replica that it had to say where it stands. If one is ahead it
// serves nothing, until a sentinel, its cluster or an operator gives it a role. Replicas go by
// their addresses or, in a cluster, their ids.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "node/replication/role_store.h"
#include "node/replication/surroundings.h"

namespace shoal {

class RestartGuard : Pinned {
 public:
  RestartGuard(const ReplicationSurroundings& surroundings, std::function<void()> on_cleared)
      : with_(surroundings), on_cleared_(std::move(on_cleared)) {}

  bool is_on() const { return state_ != State::kOff; }
  std::string_view state_name() const;
  // None until the others have reported or been passed over. The one with most comes first.
  std::vector<std::string> replicas_ahead() const;
  // What is refused meanwhile gets this.
  std::string refusal() const;

  // When the data has been loaded, and the stream is at its position if it has one. That must not
  // move while the guard is on.
  void Begin(const Remembered& before);
  // A replica has asked to continue from a position, which may be of no history. Only Shoal's say
  // whether they hold keys.
  void Hear(const std::string& replica, const StreamPosition& position,
            std::optional<bool> holds_keys);
  void RenewPatience() { began_at_ = with_.now(); }
  // Any others are replicas no longer.
  void KeepOnly(const std::set<std::string>& replicas);
  // There is no call to `on_cleared`.
  void Lift();
  void Tick();

 private:
  enum class State : uint8_t { kOff, kAwaitingReplicas, kBehindReplica };

  bool IsAhead(const std::string& replica, const StreamPosition& position,
               std::optional<bool> holds_keys) const;
  bool IsWaiting() const {
    return !silent_.empty() && with_.now() - began_at_ < with_.settings.restart_patience;
  }
  void Enter(State state);

  ReplicationSurroundings with_;
  std::function<void()> on_cleared_;
  State state_ = State::kOff;
  std::set<std::string> silent_;
  std::map<std::string, int64_t> ahead_;  // With their offsets.
  Remembered before_;
  SteadyTime began_at_;
};

}  // namespace shoal
