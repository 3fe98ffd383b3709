#include "node/cluster/replica_migration.h"

#include <algorithm>
#include <map>
#include <vector>

namespace shoal::cluster {
namespace {

constexpr Seconds kLookPause{1};

// The replicas of a shard.
struct Crew {
  bool has_replica = false;     // That may yet come back.
  std::vector<NodeId> working;  // In order.
};

// Of the shards that have slots and a working primary.
std::map<ShardId, Crew> CrewsOf(const Situation& with, const std::vector<NodeId>& lost) {
  const Topology& topology = with.topology();
  std::map<ShardId, Crew> crews;
  for (const auto& [range, claim] : topology.slots.runs()) {
    const std::optional<NodeId> primary =
        claim.shard ? topology.PrimaryOf(*claim.shard) : std::nullopt;
    if (primary && !with.Suspects(*primary)) crews.try_emplace(*claim.shard);
  }
  for (const auto& [id, node] : topology.nodes) {
    const auto crew = crews.find(node.shard);
    if (crew == crews.end() || topology.IsPrimary(id)) continue;
    if (!std::ranges::binary_search(lost, id)) crew->second.has_replica = true;
    if (!with.Suspects(id)) crew->second.working.push_back(id);
  }
  return crews;
}

}  // namespace

void ReplicaMigration::Tick() {
  if (!with_.membership.is_primary() && with_.data.is_ready) FollowDepartedPrimary();
  if (with_.now < next_look_) return;
  next_look_ = with_.now + kLookPause;

  const std::optional<ShardId> shard = FindShardInNeed();
  if (std::exchange(in_need_, shard) != shard) in_need_since_ = with_.now;
  if (!shard || with_.now - in_need_since_ < kDelay) return;
  with_.Note("Moving to primary {}, which has no replica",
             with_.NameOf(with_.topology().shards.at(*shard).primary));
  with_.membership.MoveToShard(*shard);
}

// It had no slots, and has become a replica itself.
void ReplicaMigration::FollowDepartedPrimary() {
  const auto primary = with_.topology().nodes.find(with_.membership.leadership().primary);
  if (primary != with_.topology().nodes.end() && !with_.roster().has_seat)
    with_.membership.MoveToShard(ShardId(primary->second.shard));
}

// None unless this node is the one to go: of the shards with most replicas, that with the least id.
std::optional<ShardId> ReplicaMigration::FindShardInNeed() const {
  const size_t barrier = with_.settings.migration_barrier;
  if (!with_.settings.allows_replica_migration || !with_.data.linked_to ||
      with_.roster().mates.size() <= barrier)
    return std::nullopt;

  const std::map<ShardId, Crew> crews = CrewsOf(with_, detector_.Lost());
  const auto own = crews.find(with_.membership.own_shard());
  if (own == crews.end() || own->second.working.size() <= barrier) return std::nullopt;
  const size_t own_count = own->second.working.size();
  std::optional<ShardId> in_need;
  for (const auto& [shard, crew] : crews) {
    if (crew.working.size() > own_count ||
        (crew.working.size() == own_count && crew.working.front() < with_.myself()))
      return std::nullopt;
    if (!in_need && !crew.has_replica) in_need = shard;
  }
  return in_need;
}

}  // namespace shoal::cluster
