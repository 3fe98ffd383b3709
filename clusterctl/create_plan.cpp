#include "clusterctl/create_plan.h"

#include <algorithm>
#include <map>

namespace shoal::ctl {
namespace {

using NodesById = std::map<std::string, const Observation*>;

// The address at which the other nodes will look for it.
const std::string& PeerIp(const Observation& node) {
  return node.self().ip().empty() ? node.ip : node.self().ip();
}

bool Knows(const Observation& knower, const Observation& known) {
  return std::ranges::count(knower.view().members(), known.view().node_id(), &admin::Member::id) >
         0;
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

Outcome<void> CheckFits(const Observation& node, SlotRange share, const NodesById& by_id) {
  const std::string name = node.target.ToString();
  for (const admin::Member& member : node.view().members()) {
    if (!by_id.contains(member.id())) {
      return FailWith(ExitCode::kRefused, "{} is already in a cluster, with {}", name,
                      Target{{member.ip(), static_cast<uint16_t>(member.port())}}.ToString());
    }
  }
  const SlotSet owned = ToSlotSet(node.self().slots());
  if (!owned.empty() && owned != SlotSet(share)) {
    return FailWith(ExitCode::kRefused,
                    "{} already owns slots {}, and would get {}; to finish an earlier create, name "
                    "the same nodes in the same order",
                    name, owned.ToString(), ToString(share));
  }
  if (owned.empty() && node.status.keys() > 0) {
    return FailWith(ExitCode::kRefused, "{} holds {}; a new cluster is made of empty nodes", name,
                    Counted(node.status.keys(), "key"));
  }
  return {};
}

}  // namespace

SlotRange EvenShare(size_t index, size_t count) {
  SHOAL_CHECK(index < count && count <= kSlotCount);
  const auto boundary = [count](size_t share) {
    return ((share * kSlotCount) + (count / 2)) / count;
  };
  return {Slot::Wrapping(boundary(index)), Slot::Wrapping(boundary(index + 1) - 1)};
}

Outcome<std::vector<PlannedShard>> PlanCreation(std::span<const Observation> nodes) {
  if (nodes.size() > kSlotCount) {
    return FailWith(ExitCode::kUsage, "a cluster has at most {} shards", kSlotCount);
  }
  const Outcome<NodesById> by_id = IndexById(nodes);
  if (!by_id) return by_id.error();

  std::vector<PlannedShard> plan;
  for (const Observation& node : nodes) {
    const Observation& first = nodes.front();
    const SlotRange share = EvenShare(plan.size(), nodes.size());
    if (const auto fits = CheckFits(node, share, *by_id); !fits) return fits.error();
    if (net::IsLoopback(PeerIp(node)) != net::IsLoopback(PeerIp(first))) {
      return FailWith(ExitCode::kRefused,
                      "only one of {} and {} is on a loopback address, where other hosts cannot "
                      "reach it; name each node by an address that all can reach",
                      first.target.ToString(), node.target.ToString());
    }
    plan.push_back({.node = &node,
                    .slots = share,
                    .needs_slots = node.self().slots().empty(),
                    .needs_meeting = !Knows(node, first) || !Knows(first, node),
                    .bus_address = {PeerIp(node), static_cast<uint16_t>(node.self().bus_port())}});
  }
  return plan;
}

}  // namespace shoal::ctl
