#include "clusterctl/plans/placement.h"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

#include "common/base/check.h"

namespace shoal::ctl {
namespace {

using Indices = std::vector<size_t>;

// A label for each node. The nodes that have the same one form a group.
using Grouping = std::vector<std::string>;

// From fine to coarse: each group lies within one group of the next grouping.
using Hierarchy = std::vector<Grouping>;

Indices FirstIndices(size_t count) {
  Indices indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return indices;
}

// What fails together. A host without a zone stands for itself.
std::string DomainOf(const Site& site) {
  return site.zone.empty() ? "host " + site.host : "zone " + site.zone;
}

class PrimaryPicker {
 public:
  explicit PrimaryPicker(std::span<const Site> sites) : sites_(sites) {}

  void Count(size_t node) {
    ++by_domain_[DomainOf(sites_[node])];
    ++by_host_[sites_[node].host];
  }

  // Removes the candidate that has the fewest primaries around it.
  size_t TakeFrom(Indices& candidates) {
    SHOAL_CHECK(!candidates.empty());
    const size_t best = std::ranges::min(candidates, {}, [this](size_t node) {
      return std::tuple(by_domain_[DomainOf(sites_[node])], by_host_[sites_[node].host], node);
    });
    std::erase(candidates, best);
    Count(best);
    return best;
  }

 private:
  std::span<const Site> sites_;
  std::map<std::string, size_t> by_domain_;
  std::map<std::string, size_t> by_host_;
};

// Pairs nodes as low in the hierarchy as it can, so that each group has at most one node whose
// partner is not in it.
std::map<size_t, size_t> PairUp(const Indices& nodes, const Hierarchy& hierarchy) {
  std::map<size_t, size_t> partners;
  for (const Grouping& grouping : hierarchy) {
    std::map<std::string, size_t> waiting;
    for (const size_t node : nodes) {
      if (partners.contains(node)) continue;
      if (const auto other = waiting.extract(grouping[node])) {
        partners[node] = other.mapped();
        partners[other.mapped()] = node;
      } else {
        waiting[grouping[node]] = node;
      }
    }
  }
  return partners;
}

// Shares out the nodes of two shards anew, halving every group of both hierarchies. It is enough to
// part all partners, which can be done since two pairings form only paths and cycles of even
// length.
void Halve(Indices& left, Indices& right, const std::array<Hierarchy, 2>& hierarchies) {
  Indices nodes = left;
  nodes.insert(nodes.end(), right.begin(), right.end());
  const std::array pairings{PairUp(nodes, hierarchies[0]), PairUp(nodes, hierarchies[1])};

  std::map<size_t, bool> goes_left;
  for (const size_t start : nodes) {
    std::vector<std::pair<size_t, bool>> pending{{start, true}};
    while (!pending.empty()) {
      const auto [node, side] = pending.back();
      pending.pop_back();
      if (!goes_left.emplace(node, side).second) continue;
      for (const auto& partners : pairings) {
        if (partners.contains(node)) pending.emplace_back(partners.at(node), !side);
      }
    }
  }
  left.clear();
  right.clear();
  for (const auto& [node, side] : goes_left) (side ? left : right).push_back(node);
}

// Halving never widens the spread of a group, so one that is even stays so.
void EvenOut(Placement& shards, const Grouping& grouping,
             const std::array<Hierarchy, 2>& hierarchies) {
  std::map<std::string, size_t> sizes;
  for (const std::string& label : grouping) ++sizes[label];
  for (const auto& group : sizes) {
    const auto share = [&](const Indices& shard) {
      return std::ranges::count_if(shard,
                                   [&](size_t node) { return grouping[node] == group.first; });
    };
    while (group.second > 1) {
      const auto [least, most] = std::ranges::minmax_element(shards, {}, share);
      if (share(*most) - share(*least) <= 1) break;
      Halve(*least, *most, hierarchies);
    }
  }
}

bool HostsLieWithinZones(std::span<const Site> sites) {
  std::map<std::string, std::string> zones;
  return std::ranges::all_of(sites, [&](const Site& site) {
    return zones.emplace(site.host, site.zone).first->second == site.zone;
  });
}

bool Includes(const Placement& whole, const Placement& part) {
  return std::ranges::equal(whole, part, [](const Indices& all, const Indices& some) {
    return std::ranges::all_of(some,
                               [&](size_t node) { return std::ranges::count(all, node) > 0; });
  });
}

// The pairs in a shard that share a host, and those that share a zone.
using Clashes = std::pair<size_t, size_t>;

void AddClashes(std::span<const Site> sites, const Indices& shard, Clashes& clashes) {
  for (size_t i = 0; i < shard.size(); ++i) {
    const Site& site = sites[shard[i]];
    for (size_t j = 0; j < i; ++j) {
      if (site.host == sites[shard[j]].host) ++clashes.first;
      if (!site.zone.empty() && site.zone == sites[shard[j]].zone) ++clashes.second;
    }
  }
}

// Swaps nodes that are not settled for as long as that parts copies.
void TradePlaces(std::span<const Site> sites, const Placement& settled, Placement& shards) {
  std::vector<std::pair<size_t, size_t>> seats;  // A shard, and a position in it.
  for (size_t shard = 0; shard < shards.size(); ++shard) {
    for (size_t i = settled[shard].size(); i < shards[shard].size(); ++i)
      seats.emplace_back(shard, i);
  }
  const auto clashes_in = [&](size_t one, size_t other) {
    Clashes clashes;
    for (const size_t shard : {one, other}) AddClashes(sites, shards[shard], clashes);
    return clashes;
  };
  for (bool has_improved = true; std::exchange(has_improved, false);) {
    for (const auto& [one, i] : seats) {
      for (const auto& [other, j] : seats) {
        if (other >= one) break;
        const Clashes before = clashes_in(one, other);
        std::swap(shards[one][i], shards[other][j]);
        if (clashes_in(one, other) < before) {
          has_improved = true;
        } else {
          std::swap(shards[one][i], shards[other][j]);
        }
      }
    }
  }
}

}  // namespace

Placement Place(std::span<const Site> sites, size_t shard_count) {
  SHOAL_CHECK(shard_count > 0 && shard_count <= sites.size());
  Placement shards(shard_count);
  if (shard_count == sites.size()) {
    for (size_t node = 0; node < shard_count; ++node) shards[node] = {node};
    return shards;
  }

  Grouping hosts;
  Grouping domains;
  for (const Site& site : sites) {
    hosts.push_back(site.host);
    domains.push_back(DomainOf(site));
  }
  const Grouping everyone(sites.size());
  Grouping roles(sites.size(), "replica");

  Indices others = FirstIndices(sites.size());
  PrimaryPicker picker(sites);
  for (Indices& shard : shards) {
    shard = {picker.TakeFrom(others)};
    roles[shard.front()] = "primary";
  }
  std::ranges::sort(shards);
  for (size_t i = 0; i < others.size(); ++i) shards[i % shard_count].push_back(others[i]);

  // Only two hierarchies can be kept even at once. Where hosts and zones take one each, because a
  // host spans zones, a shard may be left with any number of those primaries, and picks its own.
  const bool is_nested = HostsLieWithinZones(sites);
  const auto hierarchies =
      is_nested ? std::array{Hierarchy{hosts, domains, everyone}, Hierarchy{roles, everyone}}
                : std::array{Hierarchy{hosts, everyone}, Hierarchy{domains, everyone}};
  for (const Grouping* grouping : {&domains, &hosts}) EvenOut(shards, *grouping, hierarchies);

  PrimaryPicker late_picker(sites);
  for (Indices& shard : shards) {
    if (is_nested) {
      std::ranges::sort(shard, {},
                        [&](size_t node) { return std::pair(roles[node] != "primary", node); });
    } else {
      const size_t primary = late_picker.TakeFrom(shard);
      shard.insert(shard.begin(), primary);
    }
  }
  std::ranges::sort(shards);
  return shards;
}

Placement CompletePlacement(std::span<const Site> sites, const Placement& settled) {
  Placement shards = Place(sites, settled.size());
  if (Includes(shards, settled)) return shards;

  shards = settled;
  Indices others = FirstIndices(sites.size());
  PrimaryPicker picker(sites);
  for (const Indices& shard : settled) {
    if (!shard.empty()) picker.Count(shard.front());
    for (const size_t node : shard) std::erase(others, node);
  }
  for (Indices& shard : shards) {
    if (shard.empty()) shard = {picker.TakeFrom(others)};
  }
  const Placement fixed = shards;
  for (const size_t node : others)
    std::ranges::min_element(shards, {}, &Indices::size)->push_back(node);
  TradePlaces(sites, fixed, shards);
  return shards;
}

}  // namespace shoal::ctl
