#include "clusterctl/plans/placement.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "clusterctl/plans/create_plan.h"
#include "tests/seeds.h"
#include "tests/unit/clusterctl/staged_cluster.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using ctl::Placement;
using ctl::Site;

// In no order, with hosts of uneven sizes in up to four zones, or in none.
std::vector<Site> RandomFleet(Random& random, bool hosts_span_zones) {
  const size_t zones = random.Below(5);
  const bool are_some_unnamed = random.OneIn(4);
  const auto any_zone = [&] {
    const bool is_unnamed = zones == 0 || (are_some_unnamed && random.OneIn(3));
    return is_unnamed ? "" : fmt::format("zone{}", random.Below(zones));
  };
  std::vector<Site> sites;
  for (size_t host = 1 + random.Below(12); host > 0; --host) {
    const std::string zone = any_zone();
    for (size_t count = 1 + random.Below(5); count > 0; --count) {
      sites.push_back({fmt::format("host{}", host), hosts_span_zones ? any_zone() : zone});
      std::swap(sites.back(), sites[random.Below(sites.size())]);
    }
  }
  return sites;
}

void ExpectEachNodeOnce(const Placement& shards, size_t node_count) {
  std::vector<size_t> placed;
  for (const auto& shard : shards) placed.insert(placed.end(), shard.begin(), shard.end());
  std::ranges::sort(placed);
  std::vector<size_t> all(node_count);
  std::iota(all.begin(), all.end(), 0);
  EXPECT_EQ(placed, all);
}

// Some shard must have a place's nodes divided by the shards, rounded up. That none has more means
// that the placement is perfect if any is.
void ExpectLeastSharing(const std::vector<Site>& sites, const Placement& shards,
                        std::string Site::* place) {
  for (const auto& shard : shards) {
    std::map<std::string, size_t> copies;
    for (const size_t node : shard) ++copies[sites[node].*place];
    copies.erase("");
    for (const auto& [name, count] : copies) {
      const size_t total = std::ranges::count(sites, name, place);
      EXPECT_LE(count, (total + shards.size() - 1) / shards.size()) << name;
    }
  }
}

TEST(Placement, CopiesShareAHostOrZoneOnlyWhereTheyMust) {
  ForEachSeed(1000, [](Random& random) {
    const std::vector<Site> sites = RandomFleet(random, random.OneIn(3));
    const size_t count = std::max<size_t>(1, sites.size() / (2 + random.Below(3)));
    const Placement shards = ctl::Place(sites, count);
    ASSERT_EQ(shards.size(), count);
    ExpectEachNodeOnce(shards, sites.size());
    for (const auto& shard : shards) EXPECT_LE(shard.size() - (sites.size() / count), 1);
    ExpectLeastSharing(sites, shards, &Site::host);
    ExpectLeastSharing(sites, shards, &Site::zone);
  });
}

TEST(Placement, NoPrimaryIsCrowdedWhileAReplicaHasMoreRoom) {
  ForEachSeed(500, [](Random& random) {
    const std::vector<Site> sites = RandomFleet(random, false);
    const Placement shards = ctl::Place(sites, std::max<size_t>(1, sites.size() / 2));
    std::map<std::string, int> primaries;
    for (const auto& shard : shards) {
      ++primaries[sites[shard[0]].host];
      ++primaries[sites[shard[0]].zone];
    }
    for (const auto& shard : shards) {
      const Site& primary = sites[shard[0]];
      for (const auto& other : shards) {
        if (other.size() < 2) continue;
        const Site& replica = sites[other[1]];
        if (primary.zone == replica.zone) {
          EXPECT_LE(primaries[primary.host], primaries[replica.host] + 1);
        } else if (!primary.zone.empty() && !replica.zone.empty()) {
          EXPECT_LE(primaries[primary.zone], primaries[replica.zone] + 1);
        }
      }
    }
  });
}

TEST(Placement, BetweenEqualsTheOrderDecides) {
  EXPECT_EQ(ctl::Place(std::vector<Site>(7, {"host"}), 3), (Placement{{0, 3, 6}, {1, 4}, {2, 5}}));
}

TEST(Placement, AnInterruptedRunEndsAsAWholeOneWould) {
  ForEachSeed(200, [](Random& random) {
    const std::vector<Site> sites = RandomFleet(random, random.OneIn(3));
    const Placement whole = ctl::Place(sites, std::max<size_t>(1, sites.size() / 3));
    Placement begun = whole;
    for (auto& shard : begun) shard.resize(random.Below(shard.size() + 1));
    EXPECT_EQ(ctl::CompletePlacement(sites, begun), whole);
  });
}

TEST(Placement, NodesThatHaveAShardStayAndTheOthersAvoidTheirHosts) {
  const std::vector<Site> sites{{"a"}, {"a"}, {"b"}, {"b"}, {"c"}, {"c"}};
  const Placement shards = ctl::CompletePlacement(sites, {{1}, {0}, {5}});
  ExpectEachNodeOnce(shards, sites.size());
  EXPECT_THAT(shards, testing::ElementsAre(testing::Contains(1), testing::Contains(0),
                                           testing::Contains(5)));
  ExpectLeastSharing(sites, shards, &Site::host);
}

std::vector<ctl::Observation> LoneNodesAt(const std::vector<Site>& sites) {
  std::vector<ctl::Observation> nodes;
  for (const Site& site : sites) {
    nodes.push_back(StagedCluster::Lone(static_cast<int>(nodes.size())));
    admin::Member& self = *nodes.back().status.mutable_cluster()->mutable_members(0);
    self.set_ip(site.host);
    self.set_zone(site.zone);
  }
  return nodes;
}

TEST(CreatePlanWithReplicas, WarnsOnceOfEachSharedHostOrZone) {
  const auto warnings = [](const std::vector<Site>& sites) {
    return ctl::PlanCreation(LoneNodesAt(sites), 1)->warnings;
  };
  EXPECT_THAT(warnings({{"a"}, {"a"}, {"a"}, {"b"}, {"b"}, {"b"}}), testing::IsEmpty());
  EXPECT_THAT(warnings({{"a", "x"}, {"a", "x"}, {"a", "x"}, {"a", "x"}, {"b", "y"}, {"c", "z"}}),
              testing::ElementsAre(testing::MatchesRegex("in the shard of slots .* share host a")));
  EXPECT_THAT(
      warnings({{"a", "x\n"}, {"b", "x\n"}, {"c", "x\n"}, {"d", "x\n"}, {"e", "y"}, {"f", "z"}}),
      testing::ElementsAre(testing::EndsWith("share zone x\\x0a")));
  EXPECT_THAT(warnings({{"a"}, {"b"}, {"c"}, {"d"}}),
              testing::ElementsAre(testing::StartsWith("with 2 shards, no replica can take over")));
}

TEST(CreatePlanWithReplicas, NeedsEnoughNodesForOneShard) {
  EXPECT_EQ(ErrorOf(ctl::PlanCreation(LoneNodesAt({{"a"}, {"b"}}), 2)),
            "too few nodes: --replicas 2 takes 3 for each shard, and the command names 2");
}

TEST(CreatePlanWithReplicas, LeavesACompleteClusterAloneWhoeverLeads) {
  StagedCluster cluster(3, 6);
  for (int viewer = 1; viewer < 6; ++viewer) cluster.Swap(viewer, 0, 3);
  const auto plan = ctl::PlanCreation(cluster.nodes, 1);
  EXPECT_FALSE(plan->HasWork());
  EXPECT_EQ(plan->shards[0].primary().node, &cluster.nodes[3]);
}

TEST(CreatePlanWithReplicas, SaysThatAShardIsShortRatherThanMoveANode) {
  StagedCluster cluster(3, 6);
  for (int viewer = 0; viewer < 6; ++viewer) cluster.Seen(viewer, 5).set_shard_id("shard0");
  const auto plan = ctl::PlanCreation(cluster.nodes, 1);
  EXPECT_FALSE(plan->HasWork());
  EXPECT_THAT(plan->warnings, testing::ElementsAre(testing::StartsWith(
                                  "the shard of slots 10923-16383 has 0 replicas, not 1")));
}

TEST(CreatePlanWithReplicas, RefusesAClusterOfAnotherShape) {
  StagedCluster cluster(3, 6);
  for (const size_t replicas : {0, 2}) {
    EXPECT_THAT(ErrorOf(ctl::PlanCreation(cluster.nodes, replicas)),
                testing::StartsWith("10.0.0.0:7000 already owns slots 0-5460"));
  }
  cluster.Seen(3, 3).set_shard_id("other");
  EXPECT_THAT(ErrorOf(ctl::PlanCreation(cluster.nodes, 1)),
              testing::StartsWith("10.0.0.3:7000 is already a replica"));
  cluster.Swap(3, 0, 3);
  EXPECT_EQ(ErrorOf(ctl::PlanCreation(cluster.nodes, 1)),
            "10.0.0.0:7000 and 10.0.0.3:7000 are in different shards that both have slots 0-5460");
}

}  // namespace
}  // namespace shoal::test
