#include "node/cluster/topology.h"

#include <algorithm>
#include <set>

#include "common/net/address.h"

namespace shoal::cluster {
namespace {

// Tells whether that is a change.
template <typename Id, typename Record>
bool KeepGreater(std::map<Id, Record>& records, const Id& id, const Record& record) {
  const auto [kept, is_new] = records.try_emplace(id, record);
  if (!(kept->second < record)) return is_new;
  kept->second = record;
  return true;
}

template <typename Map>
void CopyChanged(const Map& before, const Map& after, Map& changed) {
  for (const auto& [id, record] : after) {
    const auto old = before.find(id);
    if (old == before.end() || old->second != record) changed[id] = record;
  }
}

std::set<ShardId> NamedShards(const Topology& topology) {
  std::set<ShardId> named;
  for (const auto& [id, node] : topology.nodes) named.insert(node.shard);
  for (const auto& [range, claim] : topology.slots.runs()) {
    if (claim.shard) named.insert(*claim.shard);
  }
  return named;
}

}  // namespace

bool IsLabel(std::string_view text) {
  return text.size() <= kLongestLabel &&
         std::ranges::all_of(text, [](char letter) { return letter > ' ' && letter <= '~'; });
}

bool IsHostNameOrEmpty(const std::string& text) {
  return text.empty() || net::IsHostName(text) || net::NormalizeIp(text).has_value();
}

Topology Topology::OfLoneNode(const ClusterId& cluster, const NodeId& node, const ShardId& shard,
                              const NodeAddress& address) {
  return {.cluster_id = cluster,
          .nodes = {{node, {.shard = shard, .address = address}}},
          .shards = {{shard, {.primary = node}}}};
}

size_t Topology::entry_count() const {
  size_t count = nodes.size() + shards.size() + slots.runs().size() + forgotten.size();
  for (const auto& [id, shard] : shards) count += shard.ledger.entry_count();
  return count;
}

Epoch Topology::HighestEpoch() const {
  Epoch highest = slots.HighestVersion();
  for (const auto& [id, shard] : shards)
    highest = std::max({highest, shard.term, shard.ledger.releases.HighestVersion()});
  return highest;
}

SlotClaim Topology::ClaimFor(const SlotSet& claimed, const ShardId& shard) const {
  Epoch latest{};
  for (const auto& [range, claim] : slots.runs()) {
    if (claim.shard == shard) latest = std::max(latest, claim.version);
  }
  bool outranks = true;
  claimed.ForEach([&](Slot slot) { outranks = outranks && slots.At(slot).version < latest; });
  return {outranks ? latest : Next(HighestEpoch()), shard};
}

bool Topology::HasForgotten(const NodeId& node, uint64_t incarnation) const {
  const auto tombstone = forgotten.find(node);
  return tombstone != forgotten.end() && incarnation <= tombstone->second;
}

std::optional<NodeId> Topology::PrimaryOf(const ShardId& shard) const {
  const auto node = nodes.find(shards.at(shard).primary);
  if (node == nodes.end() || node->second.shard != shard) return std::nullopt;
  return node->first;
}

bool Topology::IsPrimary(const NodeId& node) const {
  const auto found = nodes.find(node);
  return found != nodes.end() && shards.at(found->second.shard).primary == node;
}

std::vector<NodeId> Topology::MembersOf(const ShardId& shard) const {
  std::vector<NodeId> members;
  for (const auto& [id, node] : nodes) {
    if (node.shard == shard) members.push_back(id);
  }
  return members;
}

SlotSet Topology::AssignedSlots() const {
  std::set<ShardId> peopled;
  for (const auto& [id, node] : nodes) peopled.insert(node.shard);
  SlotSet assigned;
  for (const auto& [range, claim] : slots.runs()) {
    if (claim.shard && peopled.contains(*claim.shard)) assigned.Add(range);
  }
  return assigned;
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

Topology::Change Topology::Merge(const Topology& other, Extent extent) {
  // A cluster keeps its id when a lone node joins. Between equals the lower id stands.
  const bool takes_id = std::pair(extent == Extent::kWhole && other.is_lone(), other.cluster_id) <
                        std::pair(is_lone(), cluster_id);
  bool is_reshaped = takes_id && std::exchange(cluster_id, other.cluster_id) != other.cluster_id;

  for (const auto& [id, incarnation] : other.forgotten)
    is_reshaped |= KeepGreater(forgotten, id, incarnation);
  for (const auto& [id, node] : other.nodes) {
    if (!HasForgotten(id, node.incarnation)) is_reshaped |= KeepGreater(nodes, id, node);
  }
  if (other.slots != SlotMap()) {
    const SlotMap before = slots;
    slots.Merge(other.slots);
    is_reshaped |= slots != before;
  }

  bool has_new_roles = false;
  for (const auto& [id, shard] : other.shards) {
    if (is_reshaped || shards.contains(id)) has_new_roles |= KeepGreater(shards, id, shard);
  }
  if (!is_reshaped) return has_new_roles ? Change::kOnlyOfRoles : Change::kNone;
  Prune();
  return Change::kAny;
}

void Topology::Prune() {
  std::erase_if(
      nodes, [&](const auto& node) { return HasForgotten(node.first, node.second.incarnation); });
  const std::set<ShardId> named = NamedShards(*this);
  std::erase_if(shards, [&](const auto& shard) { return !named.contains(shard.first); });
}

void Topology::AddChanges(const Topology& before, const Topology& after) {
  cluster_id = after.cluster_id;
  CopyChanged(before.nodes, after.nodes, nodes);
  CopyChanged(before.shards, after.shards, shards);
  CopyChanged(before.forgotten, after.forgotten, forgotten);
  slots.Merge(SlotMap::Combine(before.slots, after.slots, [](const auto& old, const auto& present) {
    return old == present ? SlotClaim() : present;
  }));
  for (const ShardId& id : NamedShards(*this)) {
    if (!shards.contains(id)) shards[id] = after.shards.at(id);
  }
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
  slots = SlotMap::Combine(slots, other.slots, choose);
  for (const auto& [id, shard] : other.shards) KeepGreater(shards, id, shard);
  Merge(other);
  Prune();
}

}  // namespace shoal::cluster
