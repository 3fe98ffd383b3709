#include "sentinel/core/failover.h"

#include <algorithm>
#include <array>

#include "common/base/text.h"

namespace shoal::sentinel {
namespace {

using enum LogLevel;
using resp::Reply;

constexpr Milliseconds kElectionTimeout{10'000};
constexpr Milliseconds kShortestRetryPause{200};
constexpr Milliseconds kLongestRetryPause{10'000};
// Redis's replicas acknowledge once a second, so a handover needs longer than that.
constexpr Milliseconds kShortestHandover{2000};
constexpr Milliseconds kLongestHandover{10'000};
constexpr Milliseconds kRecallMargin{500};
constexpr Seconds kUrgentRepointing{1};

}  // namespace

void Failover::Advance() {
  const bool is_reconfigured = generation_ != group_.generation();
  generation_ = group_.generation();
  const bool is_down = group_.primary().is_down();
  const bool has_recovered = std::exchange(was_down_, is_down) && !is_down;
  if (is_reconfigured) Cancel("another sentinel has replaced the primary");
  if (is_reconfigured || has_recovered) {
    election_.StopDeferring();
    has_reported_no_successor_ = false;
    retry_pause_ = {};
    retry_at_ = {};
  }
  // An order that has been given is seen through.
  if (context_.tilted_at && phase_ != Phase::kPromoting && phase_ != Phase::kHandingOver) {
    return Cancel("the sentinel was stalled, and is in TILT");
  }
  for (std::optional<Phase> before; before != phase_;) {
    before = phase_;
    Step();
  }
}

void Failover::Step() {
  switch (phase_) {
    case Phase::kIdle:
      return Watch();
    case Phase::kElecting:
      return AwaitVotes();
    case Phase::kChoosing:
      return Choose();
    case Phase::kPromoting:
      return AwaitPromotion();
    case Phase::kHandingOver:
      return AwaitHandover();
    case Phase::kRepointing:
      return Repoint();
  }
}

void Failover::Watch() {
  if (context_.tilted_at) return;
  if (!election_.IsDeferring()) repointing_.Mend();
  if (!IsCalledFor()) return called_for_since_.reset();
  if (!called_for_since_) called_for_since_ = context_.now;
  if (context_.Since(*called_for_since_) >= election_.Courtesy()) Begin(Kind::kAutomatic);
}

// A sentinel that could not finish does not stand: the others would wait for it in vain.
bool Failover::IsCalledFor() {
  const std::optional<SteadyTime>& down_since = group_.primary().down_since;
  if (!down_since || !group_.is_objectively_down() || context_.now < retry_at_ ||
      election_.IsDeferring() || election_.CountReachable() < election_.VotesNeeded() ||
      !HaveReplicasReported(group_, *down_since)) {
    return false;
  }
  // A firewall can refuse the sentinels just as a dead process does.
  if (group_.trouble() == Trouble::kGone && IsAnyReplicaLinked(group_)) return false;
  if (ChooseSuccessor(group_, Standard::kUpToDate) != nullptr) return true;
  if (!std::exchange(has_reported_no_successor_, true)) Report("-failover-abort-no-good-slave");
  return false;
}

Status Failover::Request(bool force, OnOutcome on_outcome) {
  if (is_running()) return Error("INPROG Failover already in progress");
  if (context_.tilted_at) return Error("ERR This sentinel is in TILT; ask another, or wait");
  Kind kind = group_.primary().is_down() ? Kind::kUnplanned : Kind::kPlanned;
  if (force) kind = Kind::kForced;
  if (ChooseSuccessor(group_, StandardFor(kind)) == nullptr) {
    return Error("NOGOODSLAVE No suitable replica to promote");
  }
  on_outcome_ = std::move(on_outcome);
  Begin(kind);
  return {};
}

void Failover::OnVoteRequest(Epoch epoch, const std::string& candidate) {
  // A leader does not help to start a second failover beside its own.
  const bool is_leading =
      is_running() && phase_ != Phase::kElecting && phase_ != Phase::kRepointing;
  is_leading ? context_.RaiseEpochTo(epoch) : election_.Consider(epoch, candidate);
}

void Failover::Begin(Kind kind) {
  kind_ = kind;
  called_for_since_.reset();
  election_.Stand();
  Enter(Phase::kElecting);
}

void Failover::AwaitVotes() {
  using enum Election::Outcome;
  const bool is_automatic = kind_ == Kind::kAutomatic;
  Election::Outcome outcome = election_.IsStored() ? kWon : kOpen;
  if (is_automatic) outcome = group_.primary().is_down() ? election_.Canvass() : kLost;

  if (outcome == kWon) {
    Report("+elected-leader");
    Report("+failover-state-select-slave");
    group_.AskAllForInfo();
    Enter(Phase::kChoosing);
  } else if (outcome == kLost ||
             InPhase() > std::min(kElectionTimeout, group_.options.failover_timeout)) {
    Abort("-failover-abort-not-elected", "the new epoch could not be stored in time");
  }
}

void Failover::Choose() {
  if (kind_ == Kind::kAutomatic && !group_.primary().is_down())
    return Cancel("the primary is back");
  if (!HaveReplicasReported(group_, phase_since_)) return;
  successor_ = ChooseSuccessor(group_, StandardFor(kind_));
  if (successor_ == nullptr) {
    return Abort("-failover-abort-no-good-slave", "no replica is fit to be promoted");
  }
  group_.Report(kWarning, "+selected-slave", *successor_);
  if (kind_ == Kind::kPlanned) return HandOver();

  group_.Report(kNotice, "+failover-state-send-slaveof-noone", *successor_);
  successor_->Promote();
  group_.Report(kNotice, "+failover-state-wait-promotion", *successor_);
  Enter(Phase::kPromoting);
}

void Failover::AwaitPromotion() {
  if (successor_->HasFreshInfo()) {
    if (successor_->info().role == Role::kPrimary && successor_->restarted_at() < phase_since_) {
      return Switch();
    }
    Abort("-failover-abort-slave-timeout", "the replica did not take the role; see the log");
  } else if (!successor_->Answers() || InPhase() > group_.options.failover_timeout) {
    Abort("-failover-abort-slave-timeout", "the replica stopped answering");
  }
}

// The primary itself pauses its writes, waits for the replica to catch up, and swaps roles with it.
void Failover::HandOver() {
  Server& primary = group_.primary();
  net::Endpoint target = successor_->address();
  for (const net::Endpoint& listed : primary.info().replicas) {
    if (context_.AreSame(listed, successor_->address())) target = listed;
  }
  group_.Report(kNotice, "+failover-state-wait-promotion", *successor_);
  Enter(Phase::kHandingOver);
  primary.Order({"FAILOVER", "TO", target.host, std::to_string(target.port), "TIMEOUT",
                 std::to_string(HandoverTimeout().count())},
                [this, epoch = election_.epoch()](const Reply& reply) {
                  if (phase_ != Phase::kHandingOver || epoch != election_.epoch()) return;
                  if (reply.type != Reply::Type::kError) return;
                  Cancel(fmt::format("the primary refused to hand over: {}", Quoted(reply.text)));
                });
}

void Failover::AwaitHandover() {
  Server& primary = group_.primary();
  const ServerInfo& info = primary.info();
  const bool has_ended = primary.HasFreshInfo() && !info.is_handing_over;
  if (has_ended && info.role == Role::kPrimary) {
    return Abort("-failover-abort-slave-timeout",
                 "the replica did not catch up in time, and the primary keeps its role");
  }
  // Only when the old primary has given way, or died, can it no longer take its role back.
  if ((has_ended || primary.is_down()) && successor_->HasInfoSince(phase_since_) &&
      successor_->info().role == Role::kPrimary && successor_->restarted_at() < phase_since_) {
    for (Server* server : {&primary, successor_}) server->ConfirmRole();
    return Switch();
  }
  if (primary.is_down() || InPhase() > HandoverTimeout() + group_.options.failover_timeout) {
    return Abort("-failover-abort-slave-timeout", "a server stopped answering in the handover");
  }
  // TIMEOUT does not cover a replica that has caught up and then stalls.
  if (InPhase() > HandoverTimeout() + kRecallMargin && primary.HasFreshInfo() &&
      info.is_handing_over && context_.Since(primary.ordered_at()) > kRecallMargin) {
    primary.Order({"FAILOVER", "ABORT"}, {});
  }
}

// Sentinels of Redis get no answer to PING while writes are paused, and must not find it down.
Milliseconds Failover::HandoverTimeout() const {
  return std::clamp(group_.options.down_after / 2, kShortestHandover, kLongestHandover);
}

void Failover::Switch() {
  group_.Report(kWarning, "+promoted-slave", *successor_);
  Report("+failover-state-reconf-slaves");
  group_.SwitchTo(*std::exchange(successor_, nullptr), election_.epoch(), true);
  generation_ = group_.generation();
  repointing_.BeginLeading();
  Enter(Phase::kRepointing);
  Conclude({});
}

void Failover::Repoint() {
  const bool is_late = InPhase() > group_.options.failover_timeout;
  const bool is_overtaken = group_.primary().is_down() || election_.IsDeferring();
  if (!is_overtaken && !is_late && !repointing_.Lead()) return;
  if (is_late) Report("+failover-end-for-timeout");
  Report("+failover-end");
  Enter(Phase::kIdle);
}

void Failover::Cancel(std::string_view cause) {
  if (phase_ == Phase::kRepointing) Enter(Phase::kIdle);
  if (is_running()) Abort("-failover-abort", cause);
}

void Failover::Abort(std::string_view event, std::string_view cause) {
  group_.Report(kWarning, event, group_.primary(),
                event == "-failover-abort" ? fmt::format("#{}", cause) : "");
  successor_ = nullptr;
  retry_pause_ = std::clamp(2 * retry_pause_, kShortestRetryPause, kLongestRetryPause);
  retry_at_ =
      context_.now + retry_pause_ + Milliseconds(context_.random.Below(retry_pause_.count()));
  Enter(Phase::kIdle);
  Conclude(Error(cause));
}

void Failover::Conclude(const Status& outcome) {
  if (on_outcome_) std::exchange(on_outcome_, nullptr)(outcome);
}

void Failover::Enter(Phase phase) {
  phase_ = phase;
  phase_since_ = context_.now;
}

Standard Failover::StandardFor(Kind kind) {
  if (kind == Kind::kForced) return Standard::kAny;
  return kind == Kind::kPlanned ? Standard::kLinked : Standard::kUpToDate;
}

bool Failover::IsUrgent() const {
  return phase_ == Phase::kHandingOver ||
         (phase_ == Phase::kRepointing && InPhase() < kUrgentRepointing);
}

std::string_view Failover::phase_name() const {
  constexpr std::array kNames{"none",           "wait_start",     "select_slave",
                              "wait_promotion", "wait_promotion", "reconf_slaves"};
  return kNames.at(static_cast<size_t>(phase_));
}

}  // namespace shoal::sentinel
