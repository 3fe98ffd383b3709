#include "clusterctl/diagnosis/shard_diagnosis.h"

#include <algorithm>

namespace shoal::ctl {
namespace {

struct ShardEvidence {
  const Evidence::Node* primary = nullptr;
  std::vector<const Evidence::Node*> replicas;
  SlotSet slots;
  // The names of the witnesses, by the id of the node that they take for the primary.
  std::map<std::string, std::vector<std::string>> backers;

  std::string Name() const {
    if (!slots.empty()) return "the shard of slots " + ListSlots(slots);
    return "the shard of " + (primary != nullptr ? primary : replicas.front())->name;
  }
};

std::map<std::string, ShardEvidence> GroupByShard(const Evidence& evidence) {
  std::map<std::string, ShardEvidence> shards;
  for (const auto& [id, node] : evidence.nodes) {
    ShardEvidence& shard = shards[node.member->shard_id()];
    if (node.member->primary()) {
      shard.primary = &node;
      shard.slots = ToSlotSet(node.member->slots());
    } else {
      shard.replicas.push_back(&node);
    }
  }
  for (const auto& [id, node] : evidence.nodes) {
    if (!node.is_witness()) continue;
    for (const admin::Member& member : node.own_word->view().members()) {
      const auto shard = shards.find(member.shard_id());
      if (member.primary() && shard != shards.end())
        shard->second.backers[member.id()].push_back(node.name);
    }
  }
  return shards;
}

// Silence on the admin port proves nothing by itself, and nor does one peer's suspicion.
bool IsOutOfService(const Evidence::Node& primary) {
  if (primary.own_word == nullptr) return primary.is_failing();
  return primary.failed && !primary.own_word->view().serving();
}

std::string DescribeSuccession(const ShardEvidence& shard) {
  std::vector<std::string> candidates;
  for (const Evidence::Node* replica : shard.replicas) {
    if (replica->own_word != nullptr) candidates.push_back(replica->name);
  }
  if (shard.replicas.empty()) return "it has no replica";
  if (candidates.empty()) return "none of its replicas answers";
  const bool lacks_majority = shard.primary != nullptr && !shard.primary->failed;
  return fmt::format("{}; clusterctl failover {} can promote {}",
                     lacks_majority ? "no majority of the primaries has confirmed that"
                                    : "no replica has taken over",
                     lacks_majority ? "--takeover" : "--force", ListNames(candidates));
}

void ReportDispute(const Evidence& evidence, const ShardEvidence& shard, ClusterReport& report) {
  std::vector<std::string> opinions;
  opinions.reserve(shard.backers.size());
  for (const auto& [id, backers] : shard.backers)
    opinions.push_back(fmt::format("{} according to {}", evidence.NameOf(id), ListNames(backers)));
  AddProblem(report, "disagreement", "",
             fmt::format("the nodes disagree on the primary of {}: it is {}", shard.Name(),
                         Join(opinions, ", but ")));
}

// A link to or from a node that is in trouble is part of that node's problem.
void CheckReplicaLinks(const ShardEvidence& shard, ClusterReport& report) {
  if (!shard.primary->is_witness()) return;
  for (const Evidence::Node* replica : shard.replicas) {
    if (!replica->is_witness() || replica->own_word->is_linked()) continue;
    const admin::Member& self = replica->own_word->self();
    if (self.primary() || self.shard_id() != replica->member->shard_id()) continue;
    AddProblem(report, "replica_unlinked", replica->name,
               fmt::format("{} has no link to its primary {}: {}", replica->name,
                           shard.primary->name, WhyUnlinked(replica->own_word->status)));
  }
}

}  // namespace

bool DiagnoseShards(const Evidence& evidence, ClusterReport& report) {
  const std::map<std::string, ShardEvidence> shards = GroupByShard(evidence);
  SlotSet covered;
  for (const auto& [id, shard] : shards) covered = covered | shard.slots;
  report.set_slots_covered(static_cast<uint32_t>(covered.size()));
  const bool is_covered = covered.size() == kSlotCount;
  const std::string gap = fmt::format("no node owns slots {}", ListSlots(~covered));

  bool are_all_served = is_covered;
  bool is_gap_told = is_covered;
  for (const auto& [id, shard] : shards) {
    if (shard.backers.size() > 1) {
      ReportDispute(evidence, shard, report);
    } else if (shard.primary == nullptr) {
      // Slots are listed with a primary, so those of this shard are among the ones that lack one.
      AddProblem(
          report, "no_primary", "",
          fmt::format("{} has no primary{}: that was forgotten or has left, and {}", shard.Name(),
                      is_covered ? "" : ", and " + gap, DescribeSuccession(shard)));
      is_gap_told = true;
    } else if (IsOutOfService(*shard.primary) && !shard.slots.empty()) {
      AddProblem(report, "no_primary", shard.primary->name,
                 fmt::format("{} has no working primary: {} is down, and {}", shard.Name(),
                             shard.primary->name, DescribeSuccession(shard)));
      are_all_served = false;
    } else {
      CheckReplicaLinks(shard, report);
    }
  }
  if (!is_gap_told) AddProblem(report, "uncovered_slots", "", gap);
  return are_all_served;
}

}  // namespace shoal::ctl
