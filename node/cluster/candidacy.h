// The replica's side of a failover: whether it is fit to take over, whether it is the fittest of
// its shard, and on what ground it may ask for votes.
#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "node/cluster/campaign.h"
#include "node/cluster/failure_detector.h"
#include "node/cluster/lease.h"
#include "node/cluster/situation.h"

namespace shoal::wire {
class Bid;
class Yield;
}  // namespace shoal::wire

namespace shoal::cluster {

enum class FailoverMode : uint8_t { kPlanned, kForce, kTakeOver };

class Candidacy {
 public:
  Candidacy(const Situation& situation, const FailureDetector& detector, const Lease& lease)
      : with_(situation), detector_(detector), lease_(lease), campaign_(situation) {}

  // After each event.
  void Review();
  void OnBid(const NodeId& mate, const wire::Bid& bid);
  void OnYield(const NodeId& primary, const wire::Yield& yield);
  void OnVote(const NodeId& voter, const wire::Vote& vote) { campaign_.OnVote(voter, vote); }

  // What an operator asks for. The errors are Redis's.
  Status Order(FailoverMode mode);
  // Once for each order that was accepted, or for several that overlapped.
  std::optional<Status> TakeOutcome() { return std::exchange(outcome_, std::nullopt); }

  // Whether it has had its shard's data since it started.
  bool has_copy() const { return copy_.has_value(); }

 private:
  // When the node last had the shard's latest data.
  struct Copy {
    SteadyTime time;
    Epoch term;
    bool is_original;  // It was the primary.
  };

  struct Rival {
    bool is_ahead;
    bool is_linked;
  };

  struct Contest {
    SteadyTime began;
    SteadyTime next_bid;
    std::map<NodeId, Rival> rivals;
  };

  struct Consent {
    SteadyTime given_at;
    int64_t final_offset;
    bool is_summons;
  };

  struct Command {
    FailoverMode mode;
    SteadyTime deadline;
    SteadyTime next_request;
  };

  void TrackShard();
  void TrackCopy();
  void ReviewCommand(const Command& command);
  std::optional<Ground> Obey(Command& command);
  std::string WhyOverdue(const Command& command) const;
  void EndCommand(Status outcome);
  std::optional<Ground> Contend();
  bool IsFirstInLine(const Contest& contest) const;
  bool IsFresh() const;
  bool IsSummoned() const;
  bool IsWilling() const;
  void SendBid(const NodeId& mate, bool wants_answer) const;

  bool is_linked() const { return with_.data.linked_to == with_.membership.leadership().primary; }
  Epoch data_term() const { return copy_ ? copy_->term : Epoch(); }

  Situation with_;
  const FailureDetector& detector_;
  const Lease& lease_;
  Campaign campaign_;
  ShardId shard_;
  Epoch term_{};
  std::optional<Copy> copy_;
  std::optional<Contest> contest_;
  std::optional<Consent> consent_;
  bool has_declined_ = false;
  std::optional<Command> command_;
  std::optional<Status> outcome_;
};

}  // namespace shoal::cluster
