#include "node/replication/restart_guard.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"

namespace shoal {

std::string_view RestartGuard::state_name() const {
  if (state_ == State::kOff) return "none";
  return state_ == State::kAwaitingReplicas ? "awaiting_replicas" : "behind_replica";
}

// Clients and replicas alike know to try again after LOADING.
std::string RestartGuard::refusal() const {
  if (state_ != State::kBehindReplica)
    return "LOADING This primary has restarted, and is waiting to hear from its replicas";
  if (with_.place) {
    return fmt::format(
        "BEHIND This primary has restarted with older data than its replica {}, which is to take "
        "over. If it does not, send it CLUSTER FAILOVER FORCE; or give its data up with CLUSTER "
        "FORGET",
        ahead_.begin()->first);
  }
  return fmt::format(
      "BEHIND This primary has restarted with older data than its replica {}. Promote that, and "
      "follow it with "
      "REPLICAOF; or give its data up with REPLICAOF NO ONE",
      ahead_.begin()->first);
}

std::vector<std::string> RestartGuard::replicas_ahead() const {
  if (!is_on() || IsWaiting()) return {};
  std::vector<std::string> replicas(ahead_.size());
  std::ranges::transform(ahead_, replicas.begin(), [](const auto& entry) { return entry.first; });
  std::ranges::sort(replicas, std::greater(),
                    [&](const std::string& name) { return ahead_.at(name); });
  return replicas;
}

void RestartGuard::Begin(const Remembered& before) {
  if (before.replicas.empty() || with_.settings.restart_patience == Milliseconds(0))
    return on_cleared_();
  silent_ = before.replicas;
  before_ = before;
  began_at_ = with_.now();
  Log(LogLevel::kNotice, "Waiting for {} to report before data is served",
      Counted(silent_.size(), "replica"));
  Enter(State::kAwaitingReplicas);
}

void RestartGuard::Hear(const std::string& replica, const StreamPosition& position,
                        std::optional<bool> holds_keys) {
  if (!is_on()) return;
  silent_.erase(replica);
  // One that was ahead may have lost its data since.
  const bool is_ahead = IsAhead(replica, position, holds_keys);
  const bool is_news = is_ahead ? ahead_.insert_or_assign(replica, position.offset).second
                                : ahead_.erase(replica) > 0;
  Enter(ahead_.empty() ? State::kAwaitingReplicas : State::kBehindReplica);
  if (is_news && is_ahead) Log(LogLevel::kWarning, "{}", refusal());
  Tick();
}

bool RestartGuard::IsAhead(const std::string& replica, const StreamPosition& position,
                           std::optional<bool> holds_keys) const {
  if (holds_keys == false && with_.keyspace.is_empty()) return false;
  // It has restarted too, from its AOF.
  if (!IsHistoryId(position.history))
    return holds_keys == true && before_.replicas.contains(replica);

  const std::optional<StreamPosition> own = with_.stream.position();
  if (own && own->history == position.history) return position.offset > own->offset;
  // The crash may have come before that history was stored.
  if (!before_.histories.contains(position.history))
    return with_.keyspace.is_empty() && holds_keys == true && before_.replicas.contains(replica);
  // The offsets of a history go on from those of the one that it took over.
  return !own || !before_.histories.contains(own->history) || position.offset > own->offset;
}

void RestartGuard::KeepOnly(const std::set<std::string>& replicas) {
  if (!is_on()) return;
  std::erase_if(silent_, [&](const std::string& replica) { return !replicas.contains(replica); });
  std::erase_if(ahead_, [&](const auto& replica) { return !replicas.contains(replica.first); });
  Enter(ahead_.empty() ? State::kAwaitingReplicas : State::kBehindReplica);
  Tick();
}

void RestartGuard::Lift() {
  state_ = State::kOff;
  with_.engine.availability().Allow(Availability::Party::kRestart);
}

void RestartGuard::Tick() {
  if (state_ != State::kAwaitingReplicas || IsWaiting()) return;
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
  with_.engine.availability().WithholdData(Availability::Party::kRestart, refusal(), exempt);
}

}  // namespace shoal
