// What must hold after every step of a simulated cluster, whatever the faults.
#pragma once

#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "node/cluster/member.h"

namespace shoal::test {

class Referee {
 public:
  explicit Referee(Milliseconds timeout) : timeout_(timeout) {}

  const std::vector<std::string>& violations() const { return violations_; }

  // One vote for each shard and term, across restarts.
  void OnStored(const cluster::NodeId& voter, const cluster::Ballots& votes);
  // Nothing is said that a crash would undo.
  void OnSent(std::string_view frame, const std::string& state_file);
  // No promotion without a majority, but for a takeover.
  void OnElected(const cluster::Membership& winner, const cluster::ShardRecord& before,
                 SteadyTime now);
  void OnVoterChanged(const cluster::ShardId& shard, SteadyTime now) {
    voter_changes_[shard] = now;
  }
  // No two nodes take writes for one shard. A primary that is cut off may go on for its timeout if
  // its successor is forced on it, or the voters have changed meanwhile.
  void OnBothWritable(const cluster::ShardId& shard, SteadyTime now);

  // The same for a slot and two shards.
  void OnSlotWritableTwice(Slot slot, SteadyTime now);
  // Whoever serves a slot by a claim that was released has, once each, the keys that it had then.
  void OnReleased(Slot slot, const cluster::SlotClaim& claim, cluster::Epoch term,
                  std::multiset<uint32_t> keys);
  void OnServed(Slot slot, const cluster::SlotClaim& claim, const std::multiset<uint32_t>& keys,
                SteadyTime now);
  // For a forced failover, or a primary that is forgotten while it runs.
  void ExcuseOverlaps() { excuses_overlaps_ = true; }
  void ExcuseTakeover(const cluster::NodeId& node) { usurpers_.insert(node); }

 private:
  using Poll = std::pair<cluster::ShardId, cluster::Epoch>;

  struct Release {
    cluster::Epoch term;
    std::multiset<uint32_t> keys;
  };

  bool IsRecent(SteadyTime time, SteadyTime now) const;

  Milliseconds timeout_;
  std::map<std::pair<Slot, cluster::SlotClaim>, Release> releases_;
  std::map<Poll, std::map<cluster::NodeId, cluster::NodeId>> choices_;  // By voter.
  std::map<cluster::ShardId, SteadyTime> last_elections_;
  std::map<cluster::ShardId, SteadyTime> voter_changes_;
  std::set<cluster::NodeId> usurpers_;
  bool excuses_overlaps_ = false;
  std::vector<std::string> violations_;
};

}  // namespace shoal::test
