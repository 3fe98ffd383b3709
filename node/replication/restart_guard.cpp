#include "node/replication/restart_guard.h"

#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr auto kParty = Availability::Party::kRestart;

}  // namespace

std::string_view RestartGuard::state_name() const {
  if (state_ == State::kOff) return "none";
  return state_ == State::kAwaitingReplicas ? "awaiting_replicas" : "behind_replica";
}

// Clients and replicas alike know to try again after LOADING.
std::string RestartGuard::refusal() const {
  if (state_ != State::kBehindReplica)
    return "LOADING This primary has restarted, and is waiting to hear from its replicas";
  return fmt::format(
      "BEHIND This primary has restarted with older data than its replica {}. Promote that, and "
      "follow it with "
      "REPLICAOF; or give its data up with REPLICAOF NO ONE",
      ahead_);
}

void RestartGuard::Begin(const Remembered& before) {
  if (before.replicas.empty() || with_.settings.restart_patience == Milliseconds(0))
    return on_cleared_();
  silent_ = before.replicas;
  histories_ = before.histories;
  histories_.insert(with_.stream.history());
  began_at_ = with_.now();
  Log(LogLevel::kNotice, "Waiting for {} to report before data is served",
      Counted(silent_.size(), "replica"));
  Enter(State::kAwaitingReplicas);
}

// Offsets only grow from one history to the next, so those of different ones can be compared.
void RestartGuard::Hear(const net::Endpoint& replica,
                        const std::optional<StreamPosition>& position) {
  if (state_ != State::kAwaitingReplicas) return;
  silent_.erase(replica.ToString());
  const bool is_ahead = position && histories_.contains(position->history) &&
                        (!with_.stream.is_kept() || position->offset > with_.stream.end());
  if (!is_ahead) return Tick();
  ahead_ = replica.ToString();
  Enter(State::kBehindReplica);
  Log(LogLevel::kWarning, "{}", refusal());
}

void RestartGuard::Lift() {
  state_ = State::kOff;
  with_.engine.availability().Allow(kParty);
}

void RestartGuard::Tick() {
  if (state_ != State::kAwaitingReplicas ||
      (!silent_.empty() && with_.now() - began_at_ < with_.settings.restart_patience))
    return;
  for (const std::string& replica : silent_)
    Log(LogLevel::kWarning, "Passing over replica {}, which has not reported", replica);
  Lift();
  on_cleared_();
}

void RestartGuard::Enter(State state) {
  state_ = state;
  CommandFlags exempt = flag::kStale | flag::kAdmin;
  // That lets PING pass, without whose answer Redis's replicas do not report. Later, its failing is
  // what tells Redis's sentinels.
  if (state == State::kAwaitingReplicas) exempt |= flag::kWhileSubscribed;
  with_.engine.availability().WithholdData(kParty, refusal(), exempt);
}

}  // namespace shoal
