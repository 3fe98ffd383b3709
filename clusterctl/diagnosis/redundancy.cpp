#include "clusterctl/diagnosis/redundancy.h"

#include <algorithm>
#include <map>
#include <set>

namespace shoal::ctl {
namespace {

using NamesByPlace = std::map<std::string, std::vector<std::string>>;

void WarnOfSharing(const Shard& shard, bool are_zones_many, ClusterReport& report) {
  NamesByPlace hosts;
  NamesByPlace zones;
  for (const Node& node : shard.nodes) {
    if (!node.works()) continue;
    hosts[node.host()].push_back(node.name());
    if (are_zones_many && !node.zone.empty()) zones[node.zone].push_back(node.name());
  }
  // That nodes on one host share its zone is no news.
  std::erase_if(zones, [&](const auto& zone) {
    return std::ranges::count(hosts, zone.second, &NamesByPlace::value_type::second) > 0;
  });
  const auto warn = [&](const char* kind, const char* noun, const NamesByPlace& places) {
    for (const auto& [place, names] : places) {
      if (names.size() < 2) continue;
      AddWarning(report, kind, shard.primary().name(),
                 fmt::format("{} are copies of one shard, and share {} {}", Join(names, " and "),
                             noun, Printable(place)));
    }
  };
  warn("shared_host", "host", hosts);
  warn("shared_zone", "zone", zones);
}

}  // namespace

void DiagnoseRedundancy(const Layout& layout, ClusterReport& report) {
  std::set<std::string> hosts;
  std::set<std::string> zones;
  for (const Node& node : layout.AllNodes()) {
    hosts.insert(node.host());
    zones.insert(node.zone);
  }
  if (std::ranges::all_of(layout.shards, [](const Shard& each) { return each.replicas().empty(); }))
    return AddWarning(report, "no_replica", "", "no shard has a replica");

  if (hosts.size() == 1) {
    AddWarning(report, "shared_host", "", "all nodes share host " + Printable(*hosts.begin()));
  } else if (zones.size() == 1 && !zones.begin()->empty()) {
    AddWarning(report, "shared_zone", "", "all nodes share zone " + Printable(*zones.begin()));
  }
  for (const Shard& shard : layout.shards) {
    if (hosts.size() > 1) WarnOfSharing(shard, zones.size() > 1, report);
    if (shard.slots.empty() || !shard.works() ||
        std::ranges::any_of(shard.replicas(), &Node::works))
      continue;
    AddWarning(report, "no_replica", shard.primary().name(),
               fmt::format("{} has no {}replica", shard.primary().name(),
                           shard.replicas().empty() ? "" : "working "));
  }
}

}  // namespace shoal::ctl
