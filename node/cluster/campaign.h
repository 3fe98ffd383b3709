// Gathers the votes of a majority for a new term of the node's shard, and then takes the lead.
// Terms belong to a shard, so the campaigns of different shards never split each other's votes.
#pragma once

#include <cstdint>
#include <optional>
#include <set>

#include "node/cluster/situation.h"

namespace shoal::wire {
class Vote;
}  // namespace shoal::wire

namespace shoal::cluster {

enum class Ground : uint8_t { kPrimaryFailed, kPrimaryYielded, kForced, kIncumbent };

// Of CLUSTER FAILOVER, on both sides.
inline constexpr Seconds kFailoverPatience{5};

class Campaign {
 public:
  explicit Campaign(const Situation& situation) : with_(situation) {}

  // For as long as there is a ground, after each event. The term will be above `rival_term`.
  void Pursue(Ground ground, Epoch rival_term = {});
  void Stop() { round_.reset(); }
  void OnVote(const NodeId& voter, const wire::Vote& vote);

  bool is_on() const { return round_.has_value(); }

 private:
  struct Round {
    Epoch present_term;
    Epoch term;
    Ground ground;
    std::set<NodeId> backers;
    SteadyTime next_request;
    bool is_outbid = false;
  };

  void AskForVotes(Round& round);
  bool IsWon(const Round& round) const;

  Situation with_;
  std::optional<Round> round_;
  Epoch highest_term_{};  // That it has asked for, or been told that others have.
};

}  // namespace shoal::cluster
