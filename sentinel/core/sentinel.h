// A whole sentinel, without I/O. The time and what happened go in; actions and state to store come
// out. The shell runs it on real sockets, and tests/sim on simulated ones.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/base/function_ref.h"
#include "sentinel/core/failover.h"

namespace shoal::sentinel {

// A group, with what acts on it.
struct Watched : Pinned {
  Watched(Context& context, std::string name, const GroupState& state)
      : group(context, std::move(name), state) {}

  // A dead sentinel or replica. The error is a RESP error.
  Status Forget(std::string_view member);

  Group group;
  Failover failover{group};
};

struct Opinion {
  bool is_down = false;
  std::optional<Vote> vote;  // Must be stored before it is told.
};

class Sentinel : Pinned {
 public:
  using Groups = std::map<std::string, std::unique_ptr<Watched>, std::less<>>;

  // The state is what the disk holds.
  Sentinel(const State& state, Setup setup, SteadyTime now, uint64_t seed);

  // Comes before each of the calls below. A gap of two seconds means that the process was stalled:
  // what it knows is then out of date, and it acts on nothing for a while (TILT).
  void SetTime(SteadyTime now);
  // Many times a second.
  void Tick();

  void OnOpened(LinkId id, std::string local_ip);
  void OnReceived(LinkId id, const resp::Reply& reply);
  void OnEnded(LinkId id, Ending ending);
  void OnLookedUp(const std::string& name, const Result<std::string>& ip);

  // From other sentinels. Without a candidate, no vote is asked for.
  void OnHello(const Hello& hello);
  Opinion OnQuestion(const net::Endpoint& primary, Epoch epoch,
                     const std::optional<std::string>& candidate);

  // From operators. Errors are RESP errors.
  Status Monitor(const std::string& name, const net::Endpoint& primary,
                 const GroupOptions& options);
  void Remove(Watched& watched);
  // Drops its replicas and sentinels, to find those that still exist anew.
  void Reset(Watched& watched);
  void Configure(Watched& watched, const GroupOptions& options);
  void Configure(const SentinelOptions& options);
  void StoreAgain() { ++context_.revision; }

  std::vector<Action> TakeActions() { return std::exchange(context_.actions, {}); }
  // If there is something new, and no write is under way. OnStored must follow.
  std::optional<State> TakeStateToStore();
  void OnStored(const Status& outcome);
  // Calls back when all changes so far are on the disk, or a write of them has failed.
  void WhenStored(std::function<void(const Status&)> done);

  const Context& context() const { return context_; }
  const Groups& groups() const { return groups_; }
  Watched* Find(std::string_view name) const;
  // Of the last write.
  const Status& storage() const { return storage_; }

 private:
  struct Waiter {
    uint64_t revision;
    std::function<void(const Status&)> done;
  };

  Watched& Add(const std::string& name, const GroupState& state);
  void OnLink(LinkId id, FunctionRef<void(Link&)> event);
  static void Advance(Watched& watched);

  Context context_;
  Groups groups_;
  std::optional<uint64_t> storing_;
  Status storage_;
  SteadyTime next_store_at_;
  std::deque<Waiter> waiters_;
};

}  // namespace shoal::sentinel
