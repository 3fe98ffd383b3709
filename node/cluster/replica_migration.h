// Moves a replica that its shard can do without to a shard that has none. Every replica works out
// the same answer from its topology, so just one moves, without a word between them.
#pragma once

#include <optional>

#include "node/cluster/failure_detector.h"
#include "node/cluster/situation.h"

namespace shoal::cluster {

class ReplicaMigration {
 public:
  // For which a shard must have been without a replica.
  static constexpr Seconds kDelay{5};

  ReplicaMigration(const Situation& situation, const FailureDetector& detector)
      : with_(situation), detector_(detector) {}

  void Tick();

 private:
  void FollowDepartedPrimary();
  std::optional<ShardId> FindShardInNeed() const;

  Situation with_;
  const FailureDetector& detector_;
  SteadyTime next_look_;
  std::optional<ShardId> in_need_;
  SteadyTime in_need_since_;
};

}  // namespace shoal::cluster
