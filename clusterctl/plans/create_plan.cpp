#include "clusterctl/plans/create_plan.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "clusterctl/plans/placement.h"

namespace shoal::ctl {
namespace {

using NodesById = std::map<std::string, const Observation*>;

// The address at which the other nodes will look for it.
const std::string& PeerIp(const Observation& node) {
  return node.self().ip().empty() ? node.ip : node.self().ip();
}

bool Knows(const Observation& knower, const Observation& known) {
  return knower.Find(known.view().node_id()) != nullptr;
}

Outcome<NodesById> IndexById(std::span<const Observation> nodes) {
  NodesById by_id;
  for (const Observation& node : nodes) {
    const auto [earlier, is_new] = by_id.emplace(node.view().node_id(), &node);
    if (!is_new) {
      return FailWith(ExitCode::kRefused,
                      "{} and {} have one id: they are the same node, or one has a copy of the "
                      "other's state file",
                      earlier->second->target.ToString(), node.target.ToString());
    }
  }
  return by_id;
}

// Those of its shard, as it sees them.
SlotSet SlotsOf(const Observation& node) {
  const admin::Member* primary = node.PrimaryOf(node.self().shard_id());
  return primary == nullptr ? SlotSet() : ToSlotSet(primary->slots());
}

Outcome<void> CheckFits(const Observation& node, const Observation& first, const NodesById& by_id) {
  const std::string name = node.target.ToString();
  for (const admin::Member& member : node.view().members()) {
    if (!by_id.contains(member.id())) {
      return FailWith(ExitCode::kRefused, "{} is already in a cluster, with {}", name,
                      TargetOf(member).ToString());
    }
  }
  if (SlotsOf(node).empty() && !node.self().primary()) {
    return FailWith(ExitCode::kRefused,
                    "{} is already a replica, in a shard that lacks slots or a primary; CLUSTER "
                    "RESET empties and frees it",
                    name);
  }
  if (SlotsOf(node).empty() && node.status.keys() > 0) {
    return FailWith(ExitCode::kRefused, "{} holds {}; a new cluster is made of empty nodes", name,
                    Counted(node.status.keys(), "key"));
  }
  if (net::IsLoopback(PeerIp(node)) != net::IsLoopback(PeerIp(first))) {
    return FailWith(ExitCode::kRefused,
                    "only one of {} and {} is on a loopback address, where other hosts cannot "
                    "reach it; name each node by an address that all can reach",
                    first.target.ToString(), node.target.ToString());
  }
  return {};
}

// The shard that has exactly the slots which the `index`th node has. Without replicas the order of
// the nodes decides; with them, failovers may have changed who leads.
Outcome<size_t> FindShard(const Observation& node, size_t index, size_t shard_count,
                          size_t replicas) {
  const SlotSet slots = SlotsOf(node);
  const bool is_primary = node.self().primary();
  for (size_t shard = 0; shard < shard_count; ++shard) {
    const SlotRange share = EvenShare(shard, shard_count);
    const bool may_have_it = replicas > 0 || (shard == index && is_primary);
    if (may_have_it && slots == SlotSet(share)) return shard;
  }
  return FailWith(
      ExitCode::kRefused,
      "{} already {} slots {}, {}; to finish an earlier create, name the same nodes in the same "
      "order, with the same --replicas",
      node.target.ToString(), is_primary ? "owns" : "is a replica for", slots.ToString(),
      replicas == 0 ? "and would get " + ToString(EvenShare(index, shard_count))
                    : "which is not a share in a cluster of " + Counted(shard_count, "shard"));
}

// In a failover two nodes may say that they lead. The later term is right.
void PutPrimaryFirst(std::span<const Observation> nodes, std::vector<size_t>& shard) {
  const auto leader = std::ranges::max_element(shard, {}, [&](size_t index) {
    const Observation& node = nodes[index];
    return SlotsOf(node).empty() ? std::tuple(false, false, uint64_t{0})
                                 : std::tuple(true, node.self().primary(), node.self().term());
  });
  if (leader != shard.end()) std::rotate(shard.begin(), leader, leader + 1);
}

Outcome<Placement> FindSettled(std::span<const Observation> nodes, size_t shard_count,
                               size_t replicas) {
  Placement settled(shard_count);
  size_t unsettled = nodes.size();
  for (size_t index = 0; index < nodes.size(); ++index) {
    const Observation& node = nodes[index];
    if (SlotsOf(node).empty()) continue;
    const Outcome<size_t> shard = FindShard(node, index, shard_count, replicas);
    if (!shard) return shard.error();
    std::vector<size_t>& mates = settled[*shard];
    if (!mates.empty() && nodes[mates.front()].self().shard_id() != node.self().shard_id()) {
      return FailWith(
          ExitCode::kRefused, "{} and {} are in different shards that both have slots {}",
          nodes[mates.front()].target.ToString(), node.target.ToString(), SlotsOf(node).ToString());
    }
    mates.push_back(index);
    --unsettled;
  }
  const size_t empty = std::ranges::count(settled, size_t{0}, &std::vector<size_t>::size);
  if (empty > unsettled) {
    return FailWith(ExitCode::kRefused,
                    "too many of the nodes are replicas already, which leaves {} without a primary",
                    Counted(empty - unsettled, "shard"));
  }
  for (std::vector<size_t>& shard : settled) PutPrimaryFirst(nodes, shard);
  return settled;
}

void WarnOf(const PlannedShard& shard, size_t replicas, std::vector<std::string>& warnings) {
  const std::string name = "the shard of slots " + ToString(shard.slots);
  using Sharers = std::map<std::string, std::vector<std::string>>;
  Sharers hosts;
  Sharers zones;
  for (const PlannedNode& planned : shard.nodes) {
    const Observation& node = *planned.node;
    hosts[PeerIp(node)].push_back(node.target.ToString());
    if (!node.self().zone().empty()) zones[node.self().zone()].push_back(node.target.ToString());
  }
  const auto warn = [&](const char* kind, const Sharers& places) {
    for (const auto& [place, sharers] : places) {
      if (sharers.size() < 2) continue;
      warnings.push_back(fmt::format("in {}, {} share {} {}", name, Join(sharers, " and "), kind,
                                     Printable(place)));
    }
  };
  warn("host", hosts);
  // That nodes on one host share its zone is no news.
  std::erase_if(zones, [&](const auto& zone) {
    return std::ranges::count(hosts, zone.second, &Sharers::value_type::second) > 0;
  });
  warn("zone", zones);
  if (shard.replicas().size() < replicas) {
    warnings.push_back(fmt::format("{} has {}, not {}: nodes that have a shard are not moved", name,
                                   Counted(shard.replicas().size(), "replica"), replicas));
  }
}

}  // namespace

bool CreationPlan::HasWork() const {
  return std::ranges::any_of(shards, [](const PlannedShard& shard) {
    return std::ranges::any_of(
        shard.nodes, [](const PlannedNode& node) { return node.needs_meeting || node.needs_role; });
  });
}

SlotRange EvenShare(size_t index, size_t count) {
  SHOAL_CHECK(index < count && count <= kSlotCount);
  const auto boundary = [count](size_t share) {
    return ((share * kSlotCount) + (count / 2)) / count;
  };
  return {Slot::Wrapping(boundary(index)), Slot::Wrapping(boundary(index + 1) - 1)};
}

Outcome<size_t> CountShards(size_t node_count, size_t replicas) {
  if (node_count <= replicas) {
    return FailWith(
        ExitCode::kUsage,
        "too few nodes: --replicas {} takes {} for each shard, and the command names {}", replicas,
        replicas + 1, node_count);
  }
  const size_t count = node_count / (replicas + 1);
  if (count > kSlotCount)
    return FailWith(ExitCode::kUsage, "a cluster has at most {} shards", kSlotCount);
  return count;
}

net::Endpoint BusAddressOf(const Observation& node) {
  return {PeerIp(node), static_cast<uint16_t>(node.self().bus_port())};
}

Outcome<CreationPlan> PlanCreation(std::span<const Observation> nodes, size_t replicas) {
  const Outcome<size_t> shard_count = CountShards(nodes.size(), replicas);
  if (!shard_count) return shard_count.error();
  const Outcome<NodesById> by_id = IndexById(nodes);
  if (!by_id) return by_id.error();

  const Observation& first = nodes.front();
  std::vector<Site> sites;
  for (const Observation& node : nodes) {
    if (const auto fits = CheckFits(node, first, *by_id); !fits) return fits.error();
    sites.push_back({PeerIp(node), node.self().zone()});
  }
  const Outcome<Placement> settled = FindSettled(nodes, *shard_count, replicas);
  if (!settled) return settled.error();

  CreationPlan plan;
  for (std::vector<size_t>& members : CompletePlacement(sites, *settled)) {
    PutPrimaryFirst(nodes, members);
    PlannedShard shard{.slots = EvenShare(plan.shards.size(), *shard_count)};
    for (const size_t index : members) {
      const Observation& node = nodes[index];
      shard.nodes.push_back({.node = &node,
                             .needs_meeting = !Knows(node, first) || !Knows(first, node),
                             .needs_role = SlotsOf(node).empty()});
    }
    WarnOf(shard, replicas, plan.warnings);
    plan.shards.push_back(std::move(shard));
  }
  if (replicas > 0 && *shard_count < kFewestShardsToFailOver) {
    plan.warnings.push_back(fmt::format(
        "with {}, no replica can take over by itself: that takes a majority of the primaries, and "
        "so {} shards, or {} nodes",
        Counted(*shard_count, "shard"), kFewestShardsToFailOver,
        kFewestShardsToFailOver * (replicas + 1)));
  }
  return plan;
}

}  // namespace shoal::ctl
