#include "sentinel/core/repointing.h"

#include <algorithm>

namespace shoal::sentinel {
namespace {

constexpr Seconds kOrderPause{1};
constexpr Seconds kShortestWait{1};
constexpr Seconds kLongestWait = 4 * kHelloPeriod;

}  // namespace

bool Repointing::Lead() {
  bool is_done = true;
  for (const auto& replica : group_.replicas()) is_done &= Lead(*replica);
  return is_done;
}

bool Repointing::Lead(Server& replica) {
  Progress& progress = progress_[replica.address().ToString()];
  if (IsAstray(replica)) {
    // It has obeyed, and changed again since: perhaps for a later leader, whose hello is on its
    // way.
    if (progress > Progress::kSent) return true;
    const bool is_due =
        progress == Progress::kNone || context_.Since(replica.ordered_at()) >= kOrderPause;
    if (!is_due || !HasRoomFor(replica)) return false;
    Repoint(replica, "+slave-reconf-sent");
    progress = Progress::kSent;
  }
  const bool follows = replica.HasFreshInfo() && replica.Follows(group_.primary());
  if (follows && progress == Progress::kSent) {
    group_.Report(LogLevel::kNotice, "+slave-reconf-inprog", replica);
    progress = Progress::kSyncing;
  }
  if (follows && replica.info().is_linked && progress != Progress::kDone) {
    group_.Report(LogLevel::kNotice, "+slave-reconf-done", replica);
    progress = Progress::kDone;
  }
  return progress == Progress::kDone || replica.is_down();
}

void Repointing::Mend() {
  if (!IsPrimarySound()) return;
  for (const auto& replica : group_.replicas()) {
    if (!IsAstray(*replica) || !HasWaitedForNews(*replica) || !HasRoomFor(*replica)) continue;
    const bool says_primary = replica->info().role == Role::kPrimary;
    Repoint(*replica, says_primary ? "+convert-to-slave" : "+fix-slave-config");
  }
}

bool Repointing::IsPrimarySound() const {
  const Server& primary = group_.primary();
  const ServerInfo& info = primary.info();
  return !primary.is_down() && primary.HasFreshInfo() && info.role == Role::kPrimary &&
         info.guard == RestartGuard::kNone && !info.is_loading && !info.is_handing_over;
}

// It need not answer PING: a primary that restarted behind its replicas does not until it is told
// whom to follow.
bool Repointing::IsAstray(const Server& server) const {
  const ServerInfo& info = server.info();
  return server.HasFreshInfo() && info.role != Role::kUnknown && !info.is_loading &&
         !info.is_handing_over && !server.Follows(group_.primary()) &&
         !context_.AwaitsLookUp(info.upstream.host);
}

// It may be this sentinel that is out of date. If so, a hello will say it.
bool Repointing::HasWaitedForNews(const Server& server) const {
  const SteadyTime since =
      std::max({server.role_since(), server.ordered_at(), group_.configured_at()});
  if (context_.Since(since) < kShortestWait || !group_.primary().HasInfoSince(since)) return false;
  return context_.Since(since) >= kLongestWait ||
         std::ranges::all_of(group_.peers(),
                             [&](const auto& peer) { return peer->hello_at > since; });
}

// A second primary takes writes that will be lost, so it does not wait for its turn.
bool Repointing::HasRoomFor(const Server& server) const {
  if (server.info().role == Role::kPrimary) return true;
  const size_t syncing = std::ranges::count_if(group_.replicas(), [&](const auto& other) {
    if (other.get() == &server || other->is_down()) return false;
    if (!other->HasFreshInfo()) return context_.Since(other->ordered_at()) < kOrderPause;
    return other->Follows(group_.primary()) && !other->info().is_linked &&
           context_.Since(other->role_since()) < group_.options.failover_timeout;
  });
  return syncing < group_.options.parallel_syncs;
}

void Repointing::Repoint(Server& server, std::string_view event) {
  group_.Report(LogLevel::kNotice, event, server);
  server.Follow(context_.Announced(group_.primary().address()));
}

}  // namespace shoal::sentinel
