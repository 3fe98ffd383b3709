// Replaces a group's primary: when enough sentinels find it down, or when an operator asks.
//
//   idle -> electing -> choosing -+-> promoting ----+-> repointing -> idle
//                                 +-> handing over -+
//
// The group has its new primary, and clients are told so, as soon as that reports its role.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "sentinel/core/election.h"
#include "sentinel/core/repointing.h"
#include "sentinel/core/succession.h"

namespace shoal::sentinel {

class Failover : Pinned {
 public:
  // Called once, when the group has its new primary or the attempt is given up.
  using OnOutcome = std::function<void(const Status&)>;

  explicit Failover(Group& group) : group_(group), context_(group.context()) {}

  void Advance();

  // An operator's failover needs no votes. A live primary hands over, and loses no write. With
  // `force` it is not asked, and a stale replica will do. Errors are RESP errors.
  Status Request(bool force, OnOutcome on_outcome);
  void Cancel(std::string_view cause);

  void OnVoteRequest(Epoch epoch, const std::string& candidate);

  bool is_running() const { return phase_ != Phase::kIdle; }
  // Whether it is waiting for a server's INFO to change.
  bool IsUrgent() const;
  // By Redis's names.
  std::string_view phase_name() const;
  const Server* successor() const { return successor_; }
  const Election& election() const { return election_; }

 private:
  enum class Phase : uint8_t { kIdle, kElecting, kChoosing, kPromoting, kHandingOver, kRepointing };
  enum class Kind : uint8_t { kAutomatic, kPlanned, kUnplanned, kForced };

  static Standard StandardFor(Kind kind);

  void Step();
  void Watch();
  bool IsCalledFor();
  void Begin(Kind kind);
  void AwaitVotes();
  void Choose();
  void AwaitPromotion();
  void HandOver();
  void AwaitHandover();
  Milliseconds HandoverTimeout() const;
  void Switch();
  void Repoint();

  void Enter(Phase phase);
  void Abort(std::string_view event, std::string_view cause);
  void Conclude(const Status& outcome);
  Milliseconds InPhase() const { return context_.Since(phase_since_); }
  void Report(std::string_view event) {
    group_.Report(LogLevel::kWarning, event, group_.primary());
  }

  Group& group_;
  Context& context_;
  Election election_{group_};
  Repointing repointing_{group_};

  Phase phase_ = Phase::kIdle;
  SteadyTime phase_since_;
  Kind kind_ = Kind::kAutomatic;
  Server* successor_ = nullptr;
  OnOutcome on_outcome_;

  // Of the primary's present trouble.
  uint64_t generation_ = 0;
  bool was_down_ = false;
  bool has_reported_no_successor_ = false;
  std::optional<SteadyTime> called_for_since_;
  Milliseconds retry_pause_{};
  SteadyTime retry_at_;
};

}  // namespace shoal::sentinel
