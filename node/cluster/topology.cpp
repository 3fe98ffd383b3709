#include "node/cluster/topology.h"

#include <algorithm>

namespace shoal::cluster {
namespace {

template <typename Id, typename Record>
void KeepGreater(std::map<Id, Record>& ours, const std::map<Id, Record>& theirs) {
  for (const auto& [id, record] : theirs) {
    Record& kept = ours.try_emplace(id, record).first->second;
    if (kept < record) kept = record;
  }
}

}  // namespace

Topology Topology::OfLoneNode(const ClusterId& cluster, const NodeId& node, const ShardId& shard,
                              const NodeAddress& address) {
  return {.cluster_id = cluster,
          .nodes = {{node, {.shard = shard, .address = address}}},
          .shards = {{shard, {.primary = node}}}};
}

Epoch Topology::HighestEpoch() const {
  Epoch highest{};
  for (const auto& [id, shard] : shards) highest = std::max(highest, shard.term);
  for (const SlotMap::Run& run : slots.runs()) highest = std::max(highest, run.claim.version);
  return highest;
}

std::map<ShardId, Topology::ShardSlots> Topology::SlotsByShard() const {
  std::map<ShardId, ShardSlots> by_shard;
  for (const auto& [id, shard] : shards) by_shard[id].epoch = shard.term;
  for (const auto& [range, claim] : slots.runs()) {
    if (!claim.shard) continue;
    auto& [ranges, epoch] = by_shard.at(*claim.shard);
    epoch = std::max(epoch, claim.version);
    if (!ranges.empty() && ranges.back().last.number() + 1 == range.first.number()) {
      ranges.back().last = range.last;
    } else {
      ranges.push_back(range);
    }
  }
  return by_shard;
}

void Topology::Merge(const Topology& other) {
  // A cluster keeps its id when a lone node joins. Between equals the lower id stands.
  cluster_id =
      std::min(std::pair(is_lone(), cluster_id), std::pair(other.is_lone(), other.cluster_id))
          .second;
  KeepGreater(nodes, other.nodes);
  KeepGreater(shards, other.shards);
  slots.Merge(other.slots);
}

Status Topology::CheckJoinable(const Topology& other) const {
  if (cluster_id == other.cluster_id) return {};
  const SlotSet contested =
      SlotMap::Combine(slots, other.slots, [&](const SlotClaim& ours, const SlotClaim& theirs) {
        // Views that know each other's owner are of one cluster, whose ids have yet to agree.
        const bool are_strangers = ours.shard && theirs.shard && !shards.contains(*theirs.shard) &&
                                   !other.shards.contains(*ours.shard);
        return are_strangers ? ours : SlotClaim();
      }).Owned();
  if (contested.empty()) return {};
  return Fail(
      "the nodes belong to two different clusters, which both serve {}; one would lose its keys, "
      "so free them on one side first, with CLUSTER DELSLOTS",
      Counted(contested.size(), "slot"));
}

void Topology::Join(const Topology& other) {
  const auto choose = [](const SlotClaim& ours, const SlotClaim& theirs) {
    const auto rank = [](const SlotClaim& claim) {
      return std::pair(claim.shard.has_value(), claim);
    };
    const SlotClaim& kept = rank(ours) < rank(theirs) ? theirs : ours;
    const SlotClaim& greater = std::max(ours, theirs);
    return kept.shard == greater.shard ? greater : SlotClaim{Next(greater.version), kept.shard};
  };
  SlotMap joined = SlotMap::Combine(slots, other.slots, choose);
  Merge(other);
  slots = std::move(joined);
}

}  // namespace shoal::cluster
