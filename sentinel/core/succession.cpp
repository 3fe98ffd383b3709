#include "sentinel/core/succession.h"

#include <algorithm>
#include <tuple>

namespace shoal::sentinel {
namespace {

// A replica may have lost its link this many times `down-after-milliseconds` before the primary
// last served. The slack covers INFO's period and its whole seconds.
constexpr int kStalenessFactor = 10;
constexpr Seconds kStalenessSlack{2};
constexpr Seconds kReportingTime{1};

Milliseconds StalenessLimit(const Group& group) {
  return group.context().Since(group.served_at()) + (kStalenessFactor * group.options.down_after) +
         kStalenessSlack;
}

bool IsAvailable(const Server& server) {
  const ServerInfo& info = server.info();
  return server.Answers() && server.HasFreshInfo() && info.role != Role::kUnknown &&
         info.priority != 0 && !info.is_loading;
}

bool IsAheadOf(const Server& primary, const Server& replica) {
  const ServerInfo& info = replica.info();
  if (!replica.Follows(primary) || info.is_linked) return false;
  return info.refuses_sync ||
         (info.unlinked_for && info.offset > primary.info().OffsetIn(info.history));
}

// The two have swapped roles, and whoever had them do it did not get to say so.
bool HasTakenOver(const Server& primary, const Server& replica) {
  return replica.info().role == Role::kPrimary && primary.info().is_linked &&
         primary.Follows(replica);
}

bool IsUpToDate(const Group& group, const Server& replica) {
  const Server& primary = group.primary();
  const ServerInfo& info = replica.info();
  if (HasTakenOver(primary, replica)) return true;
  const bool was_linked_lately = info.unlinked_for && *info.unlinked_for <= StalenessLimit(group);
  if (&replica == &primary && was_linked_lately) return true;
  if (!replica.Follows(primary)) {
    // A leader that died may have promoted it. One that merely came back has no such record.
    return replica.in_sync_at &&
           group.context().Since(*replica.in_sync_at) <= StalenessLimit(group);
  }
  if (info.is_linked) return true;
  // The longer an emptied primary has served, the more of its writes that replica would undo.
  if (info.refuses_sync) return primary.info().uptime <= StalenessLimit(group);
  // A primary that holds back has taken no write that the replica could lack.
  if (primary.info().guard == RestartGuard::kBehindReplica && IsAheadOf(primary, replica)) {
    return true;
  }
  return was_linked_lately;
}

// A swap that broke off can leave the primary following a member that has nothing to give it.
bool IsStranded(const Group& group) {
  const ServerInfo& info = group.primary().info();
  return group.trouble() == Trouble::kDemoted && !info.is_linked &&
         group.FindServer(info.upstream) != nullptr;
}

bool Meets(Standard standard, const Group& group, const Server& replica) {
  if (standard == Standard::kAny) return true;
  if (standard == Standard::kUpToDate) return IsUpToDate(group, replica);
  return replica.info().is_linked && replica.Follows(group.primary());
}

}  // namespace

bool HasRestartedBehind(const Group& group) {
  const Server& primary = group.primary();
  if (!primary.HasFreshInfo() || primary.info().role != Role::kPrimary) return false;
  if (primary.info().guard != RestartGuard::kNone) {
    return primary.info().guard == RestartGuard::kBehindReplica;
  }
  // Redis's AOF keeps the data but not its history, so offsets say nothing about what it lacks.
  const SteadyTime restarted_at = primary.restarted_at().value_or(SteadyTime::min());
  const bool can_compare =
      restarted_at > group.configured_at() && !primary.info().has_aof && !primary.info().is_loading;
  return std::ranges::any_of(group.replicas(), [&](const auto& replica) {
    return (replica->info().refuses_sync || (can_compare && replica->HasInfoSince(restarted_at))) &&
           IsAvailable(*replica) && IsAheadOf(primary, *replica) && IsUpToDate(group, *replica);
  });
}

bool IsAnyReplicaLinked(const Group& group) {
  return std::ranges::any_of(group.replicas(), [&](const auto& replica) {
    return replica->HasFreshInfo() && replica->info().is_linked &&
           replica->Follows(group.primary());
  });
}

bool HaveReplicasReported(const Group& group, SteadyTime since) {
  return group.context().Since(since) >= kReportingTime ||
         std::ranges::all_of(group.replicas(), [&](const auto& replica) {
           return replica->is_down() || replica->HasInfoSince(since);
         });
}

Server* ChooseSuccessor(const Group& group, Standard standard) {
  const Server& primary = group.primary();
  // The lowest wins. A replica that a restarted primary has already wiped has an offset in another
  // history, which must not be compared with the others'.
  const auto rank = [&](const Server& replica) {
    const ServerInfo& info = replica.info();
    const bool holds_lost_data = group.trouble() == Trouble::kBehind && IsAheadOf(primary, replica);
    return std::tuple(!HasTakenOver(primary, replica), !IsUpToDate(group, replica),
                      !holds_lost_data, info.priority, -info.offset, info.role != Role::kPrimary,
                      std::string_view(info.run_id));
  };
  Server* best = nullptr;
  const auto consider = [&](Server& candidate) {
    if (!IsAvailable(candidate) || !Meets(standard, group, candidate)) return;
    if (best == nullptr || rank(candidate) < rank(*best)) best = &candidate;
  };
  if (IsStranded(group)) consider(group.primary());
  for (const auto& replica : group.replicas()) consider(*replica);
  return best;
}

}  // namespace shoal::sentinel
