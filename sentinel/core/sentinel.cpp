#include "sentinel/core/sentinel.h"

#include "common/base/text.h"

namespace shoal::sentinel {
namespace {

using enum LogLevel;

constexpr Seconds kStall{2};
constexpr Seconds kTiltPeriod{30};
constexpr size_t kWaiterLimit = 16384;
constexpr Milliseconds kStoreRetryPause{500};

}  // namespace

Status Watched::Forget(std::string_view member) {
  if (failover.is_running()) return Error("INPROG Failover already in progress");
  const Status forgotten = group.Forget(member);
  return forgotten ? forgotten : Fail("ERR {}", forgotten.error().message);
}

Sentinel::Sentinel(const State& state, Setup setup, SteadyTime now, uint64_t seed)
    : context_(std::move(setup), now, seed) {
  context_.id = state.id;
  context_.current_epoch = state.current_epoch;
  context_.options = state.options;
  for (const auto& [name, saved] : state.groups) {
    context_.current_epoch =
        std::max({context_.current_epoch, saved.config_epoch, saved.vote.epoch});
    Group& group = Add(name, saved).group;
    group.Report(kWarning, "+monitor", group.primary(),
                 fmt::format("quorum {}", group.options.quorum));
  }
}

void Sentinel::SetTime(SteadyTime now) {
  const bool was_stalled = now - std::exchange(context_.now, now) > kStall;
  if (was_stalled) {
    context_.tilted_at = now;
    context_.Report(kWarning, "+tilt", "#tilt mode entered");
  } else if (context_.tilted_at && now - *context_.tilted_at >= kTiltPeriod) {
    context_.tilted_at.reset();
    context_.Report(kWarning, "-tilt", "#tilt mode exited");
  }
}

void Sentinel::Tick() {
  for (const auto& [name, watched] : groups_) Advance(*watched);
}

void Sentinel::Advance(Watched& watched) {
  const uint64_t generation = watched.group.generation();
  watched.group.Advance(watched.failover.IsUrgent());
  watched.failover.Advance();
  // The hellos that announce a new primary do not wait for a tick.
  if (watched.group.generation() != generation) watched.group.Advance(watched.failover.IsUrgent());
}

void Sentinel::OnOpened(LinkId id, std::string local_ip) {
  OnLink(id, [&](Link& link) { link.OnOpened(std::move(local_ip)); });
}

void Sentinel::OnReceived(LinkId id, const resp::Reply& reply) {
  OnLink(id, [&](Link& link) { link.OnReceived(reply); });
}

void Sentinel::OnEnded(LinkId id, Ending ending) {
  OnLink(id, [&](Link& link) { link.OnEnded(ending); });
}

void Sentinel::OnLink(LinkId id, FunctionRef<void(Link&)> event) {
  const auto found = context_.links.find(id);
  if (found == context_.links.end()) return;
  Watched& watched = *groups_.at(found->second->group());
  event(*found->second);
  Advance(watched);
}

void Sentinel::OnLookedUp(const std::string& name, const Result<std::string>& ip) {
  context_.OnLookedUp(name, ip);
}

void Sentinel::OnHello(const Hello& hello) {
  const auto found = groups_.find(hello.group);
  if (found == groups_.end()) return;
  found->second->group.OnHello(hello);
  Advance(*found->second);
}

Opinion Sentinel::OnQuestion(const net::Endpoint& primary, Epoch epoch,
                             const std::optional<std::string>& candidate) {
  for (const auto& [name, watched] : groups_) {
    const Group& group = watched->group;
    if (!context_.AreSame(group.primary().address(), primary)) continue;
    const bool is_down = group.primary().is_down() && !context_.tilted_at;
    if (!candidate) return {is_down};
    watched->failover.OnVoteRequest(epoch, *candidate);
    return {is_down, group.vote};
  }
  return {};
}

Status Sentinel::Monitor(const std::string& name, const net::Endpoint& primary,
                         const GroupOptions& options) {
  if (const Status valid = CheckGroupName(name); !valid)
    return Fail("ERR {}", valid.error().message);
  if (groups_.contains(name)) return Error("ERR Duplicate master name.");
  if (groups_.size() >= kGroupLimit)
    return Fail("ERR A sentinel watches at most {} groups", kGroupLimit);
  if (net::IsHostName(primary.host) && !context_.options.resolves_names) {
    return Error("ERR Invalid IP address or hostname specified");
  }
  for (const auto& [other, watched] : groups_) {
    // A request for a vote names only the address.
    if (!context_.AreSame(watched->group.primary().address(), primary)) continue;
    return Fail("ERR {} is already the primary of {}", primary.ToString(), other);
  }
  // It may have been watched before, and voted on in any epoch so far.
  Group& group =
      Add(name, {.primary = primary, .options = options, .vote = {context_.current_epoch}}).group;
  group.Report(kWarning, "+monitor", group.primary(), fmt::format("quorum {}", options.quorum));
  ++context_.revision;
  return {};
}

void Sentinel::Remove(Watched& watched) {
  watched.failover.Cancel("the group was removed");
  watched.group.Report(kWarning, "-monitor", watched.group.primary());
  groups_.erase(groups_.find(watched.group.name()));
  ++context_.revision;
}

void Sentinel::Reset(Watched& watched) {
  watched.failover.Cancel("the group was reset");
  GroupState state = watched.group.Save();
  state.replicas.clear();
  state.peers.clear();
  Group& group = Add(std::string(watched.group.name()), state).group;
  group.Report(kWarning, "+reset-master", group.primary());
  ++context_.revision;
}

void Sentinel::Configure(Watched& watched, const GroupOptions& options) {
  Group& group = watched.group;
  const GroupOptions before = std::exchange(group.options, options);
  for (const auto& [name, value] : options.texts) {
    const auto old = before.texts.find(name);
    if (old != before.texts.end() && old->second == value) continue;
    const bool is_secret = name == "auth-pass" || name.starts_with(kRenameOption);
    group.Report(kWarning, "+set", group.primary(),
                 Printable(fmt::format("{} {}", name, is_secret ? "******" : value)));
  }
  if (before.user != options.user || before.password != options.password) {
    group.primary().Reconnect();
    for (const auto& replica : group.replicas()) replica->Reconnect();
  }
  ++context_.revision;
}

void Sentinel::Configure(const SentinelOptions& options) {
  const SentinelOptions before = std::exchange(context_.options, options);
  ++context_.revision;
  if (before.peer_user == options.peer_user && before.peer_password == options.peer_password)
    return;
  for (const auto& [name, watched] : groups_) {
    for (const auto& peer : watched->group.peers()) peer->Reconnect();
  }
}

std::optional<State> Sentinel::TakeStateToStore() {
  if (storing_ || context_.stored_revision == context_.revision || context_.now < next_store_at_) {
    return std::nullopt;
  }
  storing_ = context_.revision;
  State state{context_.id, context_.current_epoch, context_.options};
  for (const auto& [name, watched] : groups_) state.groups[name] = watched->group.Save();
  return state;
}

void Sentinel::OnStored(const Status& outcome) {
  SHOAL_CHECK(storing_.has_value());
  const uint64_t revision = *storing_;
  storing_.reset();
  if (outcome) {
    context_.stored_revision = revision;
  } else {
    next_store_at_ = context_.now + kStoreRetryPause;
    if (storage_) context_.Report(kWarning, "-state-file", outcome.error().message);
  }
  storage_ = outcome;
  // Those who are called may add themselves again.
  for (size_t left = waiters_.size(); left > 0 && waiters_.front().revision <= revision; --left) {
    const Waiter waiter = std::move(waiters_.front());
    waiters_.pop_front();
    waiter.done(outcome);
  }
  Tick();
}

void Sentinel::WhenStored(std::function<void(const Status&)> done) {
  if (context_.stored_revision == context_.revision) return done({});
  if (waiters_.size() == kWaiterLimit) return done(Error("the disk does not keep up"));
  waiters_.push_back({context_.revision, std::move(done)});
}

Watched* Sentinel::Find(std::string_view name) const {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : found->second.get();
}

Watched& Sentinel::Add(const std::string& name, const GroupState& state) {
  return *(groups_[name] = std::make_unique<Watched>(context_, name, state));
}

}  // namespace shoal::sentinel
