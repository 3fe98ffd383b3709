#include "tests/seeds.h"
#include "tests/sim/cluster/simulation.h"
#include "tests/topologies.h"

namespace shoal::test {
namespace {

using Host = Simulation::Host;

// Long enough for a dead link to be noticed, dialled again, and used.
constexpr Seconds kSettlingTime{8};

std::string SlotsOf(const Simulation& sim, Host host) {
  return sim.TopologyOf(host).slots.OwnedBy(sim.MembershipOf(host).own_shard()).ToString();
}

// Gives each host 100 slots, and joins them.
void Form(Simulation& sim, const std::vector<Host>& hosts) {
  for (size_t i = 0; i < hosts.size(); ++i) {
    ASSERT_TRUE(sim.AddSlots(hosts[i], Slots(i * 100, (i * 100) + 99)));
  }
  sim.RunFor(Seconds(1));
  for (size_t i = 1; i < hosts.size(); ++i) sim.Meet(hosts.front(), hosts[i]);
  sim.RunFor(kSettlingTime);
  ASSERT_TRUE(sim.Agree(hosts));
}

TEST(Gossip, AnyMeetsThatConnectTheNodesMakeOneClusterEvenAllAtOnce) {
  ForEachSeed(150, [](Random& random) {
    Simulation sim(2 + random.Below(7), random);
    for (const Host host : sim.all()) ASSERT_TRUE(sim.AddSlots(host, Slots(host, host)));
    for (Host host = 1; host < sim.size(); ++host) {
      const Host other = random.Below(host);
      if (!random.OneIn(3)) {
        random.OneIn(2) ? sim.Meet(host, other) : sim.Meet(other, host);
      } else {
        sim.Meet(host, other);
        sim.Meet(other, host);
      }
      sim.RunFor(Milliseconds(random.Below(10)));
    }
    sim.RunFor(kSettlingTime);

    ASSERT_TRUE(sim.Agree(sim.all()));
    EXPECT_EQ(sim.failed_meetings().size(), 0);
    EXPECT_EQ(sim.violations(), std::vector<std::string>());
    for (const Host host : sim.all()) EXPECT_EQ(SlotsOf(sim, host), std::to_string(host));
  });
}

void CauseTrouble(Simulation& sim, Random& random) {
  const Host host = random.Below(sim.size());
  if (!sim.IsUp(host)) return sim.Restart(host);
  const size_t slot = 1000 + random.Below(4);
  switch (random.Below(8)) {
    case 0:
      return sim.Crash(host);
    case 1:
      return sim.Cut(host, random.Below(sim.size()));
    case 2:
      return sim.FailDisk(host);
    case 3:
      return sim.Heal();
    default:
      if (!sim.AddSlots(host, Slots(slot, slot)))
        EXPECT_TRUE(sim.DeleteSlots(host, Slots(slot, slot)));
  }
}

TEST(Gossip, AllAgreeAgainAfterCrashesCutsFailingDisksAndRivalClaims) {
  ForEachSeed(150, [](Random& random) {
    Simulation sim(3 + random.Below(4), random);
    Form(sim, sim.all());
    for (int step = 0; step < 40; ++step) {
      CauseTrouble(sim, random);
      sim.RunFor(Milliseconds(random.Below(random.OneIn(5) ? 3000 : 20)));
    }
    sim.Heal();
    sim.RunFor(kSettlingTime);

    ASSERT_TRUE(sim.Agree(sim.all()));
    EXPECT_EQ(sim.violations(), std::vector<std::string>());
    for (const Host host : sim.all()) {
      EXPECT_TRUE(SlotsOf(sim, host).starts_with(Slots(host * 100, (host * 100) + 99).ToString()));
    }
  });
}

class Scenario : public testing::Test {
 protected:
  void TearDown() override { EXPECT_EQ(sim.violations(), std::vector<std::string>()); }

  Random random{1};
  Simulation sim{4, random};
};

TEST_F(Scenario, NewsGoesRoundACut) {
  Form(sim, sim.all());
  sim.Cut(0, 3);
  sim.Cut(3, 0);
  ASSERT_TRUE(sim.AddSlots(0, Slots(999, 999)));
  sim.RunFor(kSettlingTime);
  EXPECT_TRUE(sim.TopologyOf(3) == sim.TopologyOf(0));
  EXPECT_FALSE(sim.GossipOf(0).StatusOf(sim.MembershipOf(3).myself()).linked);
}

TEST_F(Scenario, AClaimThatCannotBeStoredIsToldToNobody) {
  Form(sim, sim.all());
  sim.FailDisk(0);
  ASSERT_TRUE(sim.AddSlots(0, Slots(999, 999)));
  sim.RunFor(kSettlingTime);
  EXPECT_FALSE(sim.TopologyOf(1).slots.Owned().Contains(Slot::Wrapping(999)));
  EXPECT_TRUE(sim.GossipOf(1).StatusOf(sim.MembershipOf(0).myself()).linked);

  sim.Heal();
  sim.RunFor(kSettlingTime);
  EXPECT_TRUE(sim.Agree(sim.all()));
  EXPECT_EQ(SlotsOf(sim, 0), "0-99,999");
}

TEST_F(Scenario, ANewNodeAtADeadNodesAddressStaysOut) {
  Form(sim, {0, 1, 2});
  const cluster::Topology before = sim.TopologyOf(0);
  sim.Crash(2);
  sim.Replace(2);
  sim.RunFor(kSettlingTime);
  EXPECT_TRUE(sim.TopologyOf(2).is_lone());
  EXPECT_TRUE(sim.TopologyOf(0) == before);
}

TEST_F(Scenario, AMeetBetweenTwoWorkingClustersIsRefused) {
  Form(sim, {0, 1});
  Form(sim, {2, 3});
  sim.Meet(0, 2);
  sim.RunFor(kSettlingTime);
  EXPECT_EQ(sim.failed_meetings(),
            std::vector<std::string>{
                "cannot meet the node whose bus is at 10.0.0.2:3: refused: the "
                "nodes belong to two different clusters, which both serve 200 slots; one would "
                "lose its keys, so free them on one side first, with CLUSTER DELSLOTS"});
  EXPECT_EQ(sim.TopologyOf(0).nodes.size(), 2);
  EXPECT_EQ(sim.TopologyOf(2).nodes.size(), 2);
}

TEST_F(Scenario, ALoneNodeCannotMeetAnyoneWhoServesOneOfItsSlots) {
  Form(sim, {0, 1});
  for (const Host lone : {2, 3}) ASSERT_TRUE(sim.AddSlots(lone, Slots(199, 299)));
  sim.RunFor(Seconds(1));
  sim.Meet(2, 3);
  sim.Meet(2, 0);
  sim.Meet(1, 3);
  sim.RunFor(kSettlingTime);
  EXPECT_EQ(sim.failed_meetings().size(), 3);
  EXPECT_EQ(sim.TopologyOf(0).nodes.size(), 2);
  for (const Host lone : {2, 3}) {
    EXPECT_TRUE(sim.TopologyOf(lone).is_lone());
    EXPECT_EQ(SlotsOf(sim, lone), "199-299");
  }
}

TEST_F(Scenario, AMeetRespectsSlotsThatAreServedButNotYetStored) {
  sim.FailDisk(0);
  for (const Host host : {0, 1}) ASSERT_TRUE(sim.AddSlots(host, Slots(0, 9)));
  sim.RunFor(Seconds(1));
  sim.Meet(0, 1);
  sim.RunFor(kSettlingTime);
  for (const Host host : {0, 1}) EXPECT_TRUE(sim.TopologyOf(host).is_lone());
}

TEST_F(Scenario, AMeetThatGetsNoAnswerHoldsUpNoOther) {
  sim.Cut(0, 1);
  sim.Meet(0, 1);
  sim.Meet(0, 2);
  sim.RunFor(Simulation::kNodeTimeout - cluster::Gossip::kTickPeriod);
  EXPECT_EQ(sim.TopologyOf(0).nodes.size(), 2);
}

TEST_F(Scenario, OnlyANodeWithoutPeersIsCaughtUpAtItsStart) {
  Form(sim, {0, 1});
  for (const Host host : {0, 2}) {
    sim.Crash(host);
    sim.Restart(host);
  }
  EXPECT_FALSE(sim.GossipOf(0).is_caught_up());
  EXPECT_TRUE(sim.GossipOf(2).is_caught_up());
}

TEST_F(Scenario, ARestartedNodeStopsWaitingForPeersThatAreDown) {
  Form(sim, {0, 1});
  sim.Crash(0);
  sim.Crash(1);
  sim.Restart(0);
  sim.RunFor(cluster::CatchUp::kTimeout);
  EXPECT_FALSE(sim.GossipOf(0).is_caught_up());
  sim.RunFor(cluster::Gossip::kTickPeriod);
  EXPECT_TRUE(sim.GossipOf(0).is_caught_up());
}

TEST(Gossip, ARestartedNodeIsCaughtUpOnlyOnceItKnowsWhatItLostThoughAPeerIsAsStale) {
  ForEachSeed(60, [](Random& random) {
    Simulation sim(4, random);
    Form(sim, sim.all());
    for (const Host host : {0, 1, 3}) sim.Crash(host, Simulation::Death::kOfProcess);
    ASSERT_TRUE(sim.DeleteSlots(2, Slots(0, 0)));
    ASSERT_TRUE(sim.AddSlots(2, Slots(0, 0)));
    sim.RunFor(Seconds(1));
    sim.Restart(1);
    sim.Restart(0);
    for (Milliseconds waited{}; !sim.GossipOf(0).is_caught_up(); ++waited) {
      ASSERT_LT(waited, cluster::CatchUp::kTimeout);
      sim.RunFor(Milliseconds(1));
    }
    EXPECT_EQ(SlotsOf(sim, 0), "1-99");
  });
}

TEST_F(Scenario, AMeetWithItselfOrWithNobodyFails) {
  sim.Crash(1);
  sim.Meet(0, 0);
  sim.Meet(0, 1);
  sim.RunFor(kSettlingTime);
  EXPECT_EQ(sim.failed_meetings().size(), 2);
  EXPECT_TRUE(sim.TopologyOf(0).is_lone());
}

TEST(Gossip, ALoneNodeThatMeetsTwoClustersAtOnceJoinsOneAndLeavesNoTraceInTheOther) {
  ForEachSeed(60, [](Random& random) {
    Simulation sim(5, random);
    Form(sim, {0, 1});
    Form(sim, {2, 3});
    for (const Host member : {0, 2}) random.OneIn(2) ? sim.Meet(4, member) : sim.Meet(member, 4);
    sim.RunFor(kSettlingTime);
    EXPECT_FALSE(sim.TopologyOf(0).nodes.contains(sim.MembershipOf(2).myself()));
    EXPECT_FALSE(sim.TopologyOf(2).nodes.contains(sim.MembershipOf(0).myself()));
    EXPECT_EQ(sim.TopologyOf(0).nodes.size() + sim.TopologyOf(2).nodes.size(), 5);
    EXPECT_TRUE(sim.Agree({0, 1, 4}) || sim.Agree({2, 3, 4}));
    EXPECT_EQ(sim.failed_meetings().size(), 1);
  });
}

TEST(Gossip, ANodeThatMeetsTwoRivalsAtOnceCostsNeitherItsSlots) {
  ForEachSeed(60, [](Random& random) {
    Simulation sim(4, random);
    if (random.OneIn(2)) Form(sim, {0, 3});
    for (const Host rival : {1, 2}) ASSERT_TRUE(sim.AddSlots(rival, Slots(500, 599)));
    sim.RunFor(Seconds(1));
    for (const Host rival : {1, 2}) random.OneIn(2) ? sim.Meet(0, rival) : sim.Meet(rival, 0);
    sim.RunFor(kSettlingTime);
    EXPECT_NE(sim.TopologyOf(1).is_lone(), sim.TopologyOf(2).is_lone());
    for (const Host rival : {1, 2}) EXPECT_EQ(SlotsOf(sim, rival), "500-599");
  });
}

TEST(Gossip, AnIdleClusterSendsOnlyHeartbeats) {
  Random random(1);
  Simulation sim(20, random);
  Form(sim, sim.all());
  const uint64_t before = sim.traffic().bytes;
  sim.RunFor(Simulation::kNodeTimeout * 5);
  // Five times in each timeout, on each link, a ping of 18 bytes and a pong of 22.
  EXPECT_LE(sim.traffic().bytes - before, 5 * 5 * (20 * 19) * (18 + 22));
}

}  // namespace
}  // namespace shoal::test
