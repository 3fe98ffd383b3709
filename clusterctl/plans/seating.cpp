#include "clusterctl/plans/seating.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace shoal::ctl {
namespace {

// How many nodes share a host with one, and how many a zone.
using Company = std::pair<int64_t, int64_t>;

Company CompanyIn(const Shard& shard, const Node& node, const Node* absent = nullptr) {
  Company company;
  for (const Node& mate : shard.nodes) {
    if (&mate == &node || &mate == absent || !mate.works()) continue;
    if (mate.host() == node.host()) ++company.first;
    if (!node.zone.empty() && mate.zone == node.zone) ++company.second;
  }
  return company;
}

Company Sum(Company one, Company other) {
  return {one.first + other.first, one.second + other.second};
}

size_t CountWorkingReplicas(const Shard& shard) {
  return std::ranges::count_if(shard.replicas(), &Node::works);
}

// With the replica that makes the most of it, if any gains.
bool Trade(Layout& layout, Shard& shard, Node& replica) {
  const Company here = CompanyIn(shard, replica);
  if (here == Company()) return false;
  Node* partner = nullptr;
  Company best;
  for (Shard& other : layout.shards) {
    if (&other == &shard || !other.works()) continue;
    for (Node& candidate : std::span(other.nodes).subspan(1)) {
      const Company before = Sum(here, CompanyIn(other, candidate));
      const Company after =
          Sum(CompanyIn(other, replica, &candidate), CompanyIn(shard, candidate, &replica));
      const Company change{after.first - before.first, after.second - before.second};
      if (!candidate.works() || change >= best) continue;
      best = change;
      partner = &candidate;
    }
  }
  if (partner != nullptr) std::swap(replica, *partner);
  return partner != nullptr;
}

}  // namespace

void Unseat(Layout& layout, const std::string& node_id) {
  for (Shard& shard : layout.shards)
    std::erase_if(shard.nodes, [&](const Node& node) { return node.id == node_id; });
  std::erase_if(layout.shards, [](const Shard& shard) { return shard.nodes.empty(); });
}

bool SeatAsReplica(Layout& layout, const Node& node) {
  const auto best = std::ranges::min_element(layout.shards, {}, [&](const Shard& shard) {
    return std::tuple(!shard.works(), CountWorkingReplicas(shard), CompanyIn(shard, node));
  });
  if (best == layout.shards.end() || !best->works()) return false;
  best->nodes.push_back(node);
  return true;
}

void EvenOutReplicas(Layout& layout) {
  std::vector<Shard*> shards;
  for (Shard& shard : layout.shards) {
    if (shard.works() && !shard.slots.empty()) shards.push_back(&shard);
  }
  while (!shards.empty()) {
    const auto [poor, rich] = std::ranges::minmax(
        shards, {}, [](const Shard* shard) { return CountWorkingReplicas(*shard); });
    if (CountWorkingReplicas(*rich) <= CountWorkingReplicas(*poor) + 1) return;
    const Shard& home = *poor;
    const auto spare = std::ranges::min_element(
        rich->nodes.begin() + 1, rich->nodes.end(), {},
        [&](const Node& node) { return std::pair(!node.works(), CompanyIn(home, node)); });
    poor->nodes.push_back(*spare);
    rich->nodes.erase(spare);
  }
}

void PartCopies(Layout& layout) {
  for (bool has_traded = true; std::exchange(has_traded, false);) {
    for (Shard& shard : layout.shards) {
      if (!shard.works()) continue;
      for (Node& replica : std::span(shard.nodes).subspan(1))
        has_traded |= replica.works() && Trade(layout, shard, replica);
    }
  }
}

std::vector<Step> ListReseatings(const Layout& before, const Layout& after) {
  std::vector<Step> steps;
  for (const Shard& shard : after.shards) {
    for (const Node& replica : shard.replicas()) {
      const Shard* former = before.ShardOf(replica.id);
      if (former == nullptr || former->id != shard.id)
        steps.push_back({Action::kReplicate, replica, shard.primary()});
    }
  }
  return steps;
}

const Node* FindSuccessor(const Shard& shard, FunctionRef<bool(const Node&)> is_eligible) {
  const Node* best = nullptr;
  for (const Node& replica : shard.replicas()) {
    if (!replica.works() || !is_eligible(replica)) continue;
    if (best == nullptr ||
        std::pair(replica.is_linked, replica.offset) > std::pair(best->is_linked, best->offset))
      best = &replica;
  }
  return best;
}

}  // namespace shoal::ctl
