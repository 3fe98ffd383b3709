// Turns what single nodes suspect into the verdict of a majority of the voters.
//
// A voter reports a suspect only to its judges: the other nodes of the suspect's shard, and one
// voter that its id picks. The judge who counts a majority tells everyone. Were reports to go to
// all, a cluster that lost half its nodes would send the cube of its size.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "node/cluster/situation.h"

namespace shoal::wire {
class Report;
}  // namespace shoal::wire

namespace shoal::cluster {

class FailureDetector {
 public:
  explicit FailureDetector(const Situation& situation) : with_(situation) {}

  void Tick();
  void OnSuspicionChanged(const NodeId& node);
  void OnReport(const NodeId& reporter, const wire::Report& report);
  void OnVerdict(const NodeId& node);

  bool HasFailed(const NodeId& node) const { return FailedSince(node).has_value(); }
  // Whether this node, as a judge, has a majority that has waited out the timeout.
  bool IsSilentToMajority(const NodeId& node) const;
  // The failed nodes that neither a restart nor an election is about to make up for.
  std::vector<NodeId> Lost() const;
  size_t CountReports(const NodeId& node) const;

 private:
  struct Accusation {
    Suspicion suspicion;
    SteadyTime made_at;
  };

  struct Case {
    std::map<NodeId, Accusation> reports;      // If this node is a judge.
    std::optional<SteadyTime> majority_since;  // Of those.
    std::optional<SteadyTime> verdict_at;      // From another judge. Any sign of life voids it.
    std::optional<SteadyTime> next_report;     // While this node suspects it.
    std::optional<NodeId> outside_judge;
    bool is_logged = false;
  };

  std::optional<SteadyTime> FailedSince(const NodeId& node) const;
  void Report(const NodeId& suspect, Case& state);
  std::optional<NodeId> PickJudge(const NodeId& suspect) const;
  bool HasMajority(const Case& state, Suspicion least) const;
  void Weigh(const NodeId& suspect, Case& state);

  Situation with_;
  std::map<NodeId, Case> cases_;
};

}  // namespace shoal::cluster
