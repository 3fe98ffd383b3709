#include <gmock/gmock.h>

#include <algorithm>

#include "tests/seeds.h"
#include "tests/sim/cluster/fleet.h"

namespace shoal::test {
namespace {

using cluster::FailoverMode;
using testing::ElementsAre;

void Meddle(Fleet& fleet, Random& random) {
  const Host host = random.Below(fleet.size());
  if (!fleet.IsUp(host)) return;
  if (random.OneIn(2)) {
    std::ignore = fleet.FailOver(host, FailoverMode::kForce);
    return;
  }
  std::ignore = fleet.Change(host, [&](cluster::Membership& membership) {
    return membership.Replicate(fleet.NodeOf(random.Below(fleet.size())), false);
  });
}

TEST(ClusterChaos, InvariantsHoldUnderAllFaultsAndEveryShardIsServedAfterwards) {
  ForEachSeed(300, [](Random& random) {
    const size_t shards = 1 + random.Below(5);
    Fleet fleet(shards, (2 * shards) + random.Below(shards + 1), random);
    const bool has_operator = random.OneIn(4);
    for (int step = 0; step < 25; ++step) {
      has_operator&& random.OneIn(3) ? Meddle(fleet, random) : InflictFault(fleet, random);
      fleet.RunFor(Milliseconds(random.Below(random.OneIn(3) ? 4000 : 100)));
    }
    fleet.Heal();
    EXPECT_TRUE(fleet.Recovers());
  });
}

TEST(ClusterChaos, APlannedFailoverLosesNoWriteWhateverIsCutMeanwhile) {
  ForEachSeed(100, [](Random& random) {
    Fleet fleet(3, 6, random);
    ASSERT_TRUE(fleet.FailOver(3, FailoverMode::kPlanned));
    ASSERT_TRUE(fleet.RunUntil([&] { return fleet.MemberOf(0).holds_writes(); }, kRecoveryTime));
    fleet.RunFor(Milliseconds(random.Below(150)));
    for (int cut = 0; cut < 3; ++cut) fleet.Cut(random.OneIn(2) ? 0 : 3, 1 + random.Below(5));
    const ModelledData::Writes acknowledged = fleet.DataOf(0).writes();
    fleet.RunFor(Milliseconds(random.Below(kClusterTimeout.count() / 2)));
    fleet.MendCuts();
    ASSERT_TRUE(fleet.Recovers());
    EXPECT_TRUE(fleet.HasAllOf(0, acknowledged) && fleet.HasAllOf(3, acknowledged));
  });
}

TEST(ClusterChaos, APrimaryThatRestartsWithLessDataNeverCostsItsReplicasTheirs) {
  ForEachSeed(100, [](Random& random) {
    const size_t shards = 1 + random.Below(3);
    Fleet fleet(shards, 3 * shards, random);
    const ModelledData::Writes replicated = fleet.DataOf(shards).writes();
    fleet.Crash(0);
    fleet.RunFor(Milliseconds(random.Below(random.OneIn(2) ? 10 : 30'000)));
    fleet.Restart(0, random.OneIn(2) ? Simulation::Data::kNone : Simulation::Data::kHalf);
    ASSERT_TRUE(fleet.Recovers());
    for (const Host host : {Host{0}, shards, 2 * shards})
      EXPECT_TRUE(fleet.HasAllOf(host, replicated));
  });
}

TEST(ClusterChaos, LongDelaysAndPausesBelowTheTimeoutCauseNoFailover) {
  ForEachSeed(20, [](Random& random) {
    Fleet fleet(3, 6, random);
    for (int step = 0; step < 20; ++step) {
      fleet.Pause(random.Below(6), kClusterTimeout * 2 / 3);
      fleet.RunFor(kClusterTimeout);
    }
    ASSERT_TRUE(fleet.Recovers());
    EXPECT_THAT(fleet.Writers(), ElementsAre(0, 1, 2));
  });
}

// Without long delays, so that times can be checked.
class ClusterDrill : public testing::Test {
 protected:
  static constexpr SimulationOptions kSteady{.long_delay = Milliseconds(5)};

  Random random{1};
  // Only the first shard has two replicas: 3 and 6.
  Fleet fleet{3, 7, random, kSteady};
};

TEST_F(ClusterDrill, ADeadProcessIsReplacedWithoutWaitingForTheTimeout) {
  fleet.Crash(1, Death::kOfProcess);
  EXPECT_LE(fleet.TimeUntilWriter(4).value_or(kRecoveryTime), Milliseconds(300));
}

TEST_F(ClusterDrill, ThatCanBeTurnedOff) {
  for (const Host host : fleet.all()) fleet.SettingsOf(host).fails_over_on_refusal = false;
  fleet.Crash(1, Death::kOfProcess);
  EXPECT_GE(fleet.TimeUntilWriter(4).value_or(Seconds(0)), kClusterTimeout);
}

TEST_F(ClusterDrill, ADeadHostIsReplacedJustAfterTheTimeoutAndComesBackAsAReplica) {
  fleet.Crash(1, Death::kOfHost);
  const Milliseconds taken = fleet.TimeUntilWriter(4).value_or(kRecoveryTime);
  EXPECT_GE(taken, kClusterTimeout);
  EXPECT_LE(taken, kClusterTimeout * 3 / 2);
  EXPECT_TRUE(fleet.MemberOf(6).detector().HasFailed(fleet.NodeOf(1)));
  fleet.Restart(1);
  ASSERT_TRUE(fleet.Recovers());
  EXPECT_THAT(fleet.Writers(), ElementsAre(0, 2, 4));
  for (const Host host : fleet.all())
    EXPECT_FALSE(fleet.MemberOf(host).detector().HasFailed(fleet.NodeOf(1)));
}

TEST(ClusterDetection, ANewPrimaryHurriesItsHeartbeatsFromTheStart) {
  ForEachSeed(20, [](Random& random) {
    Fleet fleet(3, 6, random, {.long_delay = Milliseconds(5)});
    ASSERT_TRUE(fleet.FailOver(3, FailoverMode::kPlanned));
    ASSERT_TRUE(fleet.TimeUntilWriter(3));
    fleet.Crash(1, Death::kOfHost);
    EXPECT_LE(fleet.TimeUntilWriter(4).value_or(kRecoveryTime), kClusterTimeout * 7 / 5);
  });
}

// The old primary knows of the election, and not that a majority has confirmed it.
TEST(ClusterRegency, APredecessorThatIsCutOffCannotUseTheShardsVoteToComeBack) {
  for (const size_t shards : {1, 3}) {
    ForEachSeed(20, [&](Random& random) {
      Fleet fleet(shards, 2 * shards, random, {.long_delay = Milliseconds(5)});
      ASSERT_TRUE(fleet.FailOver(shards, FailoverMode::kPlanned));
      ASSERT_TRUE(fleet.RunUntil([&] { return fleet.TakesWrites(shards); }, kRecoveryTime,
                                 Milliseconds(1)));
      fleet.Isolate({0, shards / 2});
      EXPECT_FALSE(fleet.TimeUntilWriter(0));
    });
  }
}

TEST(ClusterRegency, AnOperatorCanHelpASuccessorWhosePredecessorHasDiedBeforeConfirmingIt) {
  ForEachSeed(10, [](Random& random) {
    Fleet fleet(1, 2, random);
    ASSERT_TRUE(fleet.FailOver(1, FailoverMode::kPlanned));
    ASSERT_TRUE(fleet.RunUntil([&] { return fleet.MembershipOf(1).is_primary(); }, kRecoveryTime,
                               Milliseconds(1)));
    fleet.Crash(0);
    EXPECT_FALSE(fleet.TimeUntilWriter(1));
    ASSERT_TRUE(random.OneIn(2) ? fleet.FailOver(1, FailoverMode::kTakeOver) : fleet.Forget(1, 0));
    EXPECT_TRUE(fleet.TimeUntilWriter(1));
  });
}

// Each has been replaced while it was cut off, and only the second knows that it has.
TEST(ClusterRegency, TwoFormerVotersThatFindEachOtherAreNoMajority) {
  ForEachSeed(20, [](Random& random) {
    Fleet fleet(3, 6, random, {.long_delay = Milliseconds(5)});
    fleet.Isolate({0});
    ASSERT_TRUE(fleet.FailOver(5, FailoverMode::kPlanned));
    ASSERT_TRUE(fleet.TimeUntilWriter(5));
    fleet.Isolate({2});
    ASSERT_TRUE(fleet.TimeUntilWriter(3));
    fleet.RunFor(2 * kClusterTimeout);
    fleet.MendCuts();
    fleet.Isolate({0, 2});
    EXPECT_FALSE(fleet.TimeUntilWriter(0));
  });
}

TEST(ClusterOrders, ALivePrimaryDoesNotOutbidAForcedFailover) {
  ForEachSeed(40, [](Random& random) {
    Fleet fleet(3, 6, random);
    const cluster::Epoch highest = fleet.TopologyOf(3).HighestEpoch();
    ASSERT_TRUE(fleet.FailOver(3, FailoverMode::kForce));
    ASSERT_TRUE(fleet.TimeUntilWriter(3));
    fleet.RunFor(kRecoveryTime);
    EXPECT_THAT(fleet.Writers(), ElementsAre(1, 2, 3));
    EXPECT_EQ(fleet.MembershipOf(3).leadership().term, Next(highest));
  });
}

TEST(ClusterOrders, ATakeoverOutranksAnOldPrimaryThatHasElectedItselfMeanwhile) {
  Random random(1);
  Fleet fleet(1, 2, random);
  fleet.Crash(0);
  ASSERT_TRUE(fleet.FailOver(1, FailoverMode::kTakeOver));
  fleet.RunFor(Seconds(1));
  fleet.Crash(1);
  for (int restart = 0; restart < 3; ++restart) {
    fleet.Restart(0);
    ASSERT_TRUE(fleet.TimeUntilWriter(0));
    fleet.Crash(0);
  }
  fleet.Heal();
  ASSERT_TRUE(fleet.Recovers());
  EXPECT_THAT(fleet.Writers(), ElementsAre(1));
}

TEST_F(ClusterDrill, APrimaryThatCannotStoreItsNewTermYields) {
  fleet.FailDisk(1);
  fleet.Crash(1);
  fleet.Restart(1);
  EXPECT_TRUE(fleet.TimeUntilWriter(4));
}

TEST_F(ClusterDrill, AReplicaWhoseLinkHasLongBeenSilentDoesNotStand) {
  fleet.Cut(1, 4);
  fleet.RunFor(12 * kClusterTimeout);
  fleet.Crash(1);
  EXPECT_FALSE(fleet.TimeUntilWriter(4));
}

TEST(ClusterRanking, APrimaryThatIsBehindWaitsForAllItsReplicasAndSummonsTheBest) {
  Random random(1);
  Fleet fleet(1, 3, random);
  fleet.Cut(0, 1);
  fleet.RunFor(Seconds(1));
  fleet.Crash(0, Death::kOfProcess);
  fleet.MendCuts();
  fleet.RunFor(Seconds(1));
  fleet.Pause(2, Seconds(1));
  fleet.Restart(0, Simulation::Data::kNone);
  EXPECT_TRUE(fleet.TimeUntilWriter(2));
}

TEST(ClusterRanking, TheReplicaWithMostDataWins) {
  ForEachSeed(40, [](Random& random) {
    Fleet fleet(3, 7, random);
    const Host lagging = random.OneIn(2) ? 3 : 6;
    fleet.Cut(0, lagging);
    fleet.RunFor(Seconds(1));
    fleet.Crash(0);
    fleet.MendCuts();
    ASSERT_TRUE(fleet.Recovers());
    EXPECT_THAT(fleet.Writers(), ElementsAre(1, 2, lagging == 3 ? 6 : 3));
  });
}

TEST_F(ClusterDrill, APrimaryInAMinorityStopsWithinTheTimeoutThoughItHasItsReplica) {
  fleet.Isolate({1, 4});
  fleet.RunFor(kClusterTimeout);
  EXPECT_THAT(fleet.Writers(), ElementsAre(0, 2));
  fleet.RunFor(kRecoveryTime);
  fleet.MendCuts();
  EXPECT_TRUE(fleet.Recovers());
}

TEST_F(ClusterDrill, AReplicaThatAloneCannotReachItsPrimaryLeavesItBe) {
  fleet.Cut(1, 4);
  fleet.Cut(4, 1);
  fleet.RunFor(kRecoveryTime);
  EXPECT_THAT(fleet.Writers(), ElementsAre(0, 1, 2));
}

TEST_F(ClusterDrill, AReplicaThatHasNotSyncedIsPromotedOnlyByForce) {
  fleet.Crash(4);
  fleet.Crash(1);
  fleet.Restart(4, Simulation::Data::kNone);
  EXPECT_FALSE(fleet.TimeUntilWriter(4));
  EXPECT_FALSE(fleet.FailOver(4, FailoverMode::kPlanned));
  ASSERT_TRUE(fleet.FailOver(4, FailoverMode::kForce));
  EXPECT_TRUE(fleet.TimeUntilWriter(4));
}

TEST_F(ClusterDrill, ALongDeadPrimaryThatReturnsWhileItsSuccessorIsDownDoesNotServe) {
  fleet.Crash(1);
  ASSERT_TRUE(fleet.TimeUntilWriter(4));
  fleet.RunFor(Seconds(1));
  fleet.Crash(4);
  fleet.Restart(1);
  EXPECT_FALSE(fleet.TimeUntilWriter(1));
}

TEST_F(ClusterDrill, NorDoesOneThatWasOnlyCutOff) {
  fleet.Isolate({1});
  ASSERT_TRUE(fleet.TimeUntilWriter(4));
  fleet.RunFor(Seconds(1));
  fleet.Crash(4);
  fleet.MendCuts();
  EXPECT_FALSE(fleet.TimeUntilWriter(1));
}

TEST_F(ClusterDrill, AReplicaWhoseDataIsTooOldStandsOnlyWithAValidityFactorOfZero) {
  fleet.SettingsOf(4).replica_abstains = true;
  fleet.Crash(1, Death::kOfProcess);
  EXPECT_FALSE(fleet.RunUntil([&] { return fleet.TakesWrites(4); }, 12 * kClusterTimeout));
  fleet.SettingsOf(4).replica_abstains = false;
  EXPECT_FALSE(fleet.TimeUntilWriter(4));
  fleet.SettingsOf(4).validity_factor = 0;
  EXPECT_TRUE(fleet.TimeUntilWriter(4));
}

TEST_F(ClusterDrill, WithoutAMajorityOnlyATakeoverHelps) {
  fleet.Crash(1);
  fleet.Crash(2);
  ASSERT_TRUE(fleet.FailOver(4, FailoverMode::kForce));
  EXPECT_FALSE(fleet.TimeUntilWriter(4));
  fleet.SettingsOf(5).validity_factor = 0;
  ASSERT_TRUE(fleet.FailOver(4, FailoverMode::kTakeOver));
  ASSERT_TRUE(fleet.Recovers());
  EXPECT_THAT(fleet.Writers(), ElementsAre(0, 4, 5));
}

TEST_F(ClusterDrill, APrimaryWhoseSuccessorDiesDuringTheHandoverIsElectedAgain) {
  ASSERT_TRUE(fleet.FailOver(4, FailoverMode::kPlanned));
  fleet.Crash(4, Death::kOfHost);
  ASSERT_TRUE(fleet.RunUntil([&] { return fleet.MemberOf(1).holds_writes(); }, Seconds(1)));
  const cluster::Epoch term = fleet.MembershipOf(1).leadership().term;
  EXPECT_LE(fleet.TimeUntilWriter(1).value_or(kRecoveryTime), cluster::kFailoverPatience);
  EXPECT_GT(fleet.MembershipOf(1).leadership().term, term);
}

TEST_F(ClusterDrill, ASpareReplicaMovesToAPrimaryThatHasLostItsOwn) {
  fleet.Crash(4);
  fleet.RunFor(kRecoveryTime);
  ASSERT_TRUE(fleet.Recovers());
  EXPECT_EQ(fleet.MembershipOf(0).roster().mates.size(), 1);
  EXPECT_EQ(fleet.MembershipOf(1).roster().mates.size(), 2);

  // Now none is spare.
  fleet.Crash(5);
  fleet.RunFor(kRecoveryTime);
  EXPECT_THAT(fleet.MembershipOf(2).roster().mates, ElementsAre(fleet.NodeOf(5)));
}

TEST_F(ClusterDrill, AForgottenNodeStaysOutUntilItIsReset) {
  ASSERT_TRUE(fleet.Forget(1, 6));
  fleet.RunFor(std::chrono::minutes(2));
  fleet.Meet(6, 2);
  fleet.Meet(2, 6);
  fleet.RunFor(kRecoveryTime);
  EXPECT_EQ(fleet.failed_meetings().size(), 2);
  ASSERT_TRUE(fleet.Agree({0, 1, 2, 3, 4, 5}));
  EXPECT_EQ(fleet.TopologyOf(0).nodes.size(), 6);

  fleet.Reset(6);
  fleet.RunFor(Seconds(1));
  fleet.Meet(6, 2);
  EXPECT_TRUE(fleet.RunUntil([&] { return fleet.Agree(fleet.all()); }, kRecoveryTime));
}

TEST_F(ClusterDrill, AForgottenPrimaryStopsAndIsSucceeded) {
  ASSERT_TRUE(fleet.Forget(0, 1));
  fleet.RunFor(kClusterTimeout / 5);
  EXPECT_THAT(fleet.Writers(), ElementsAre(0, 2, 4));
}

TEST_F(ClusterDrill, NodesOnNewAddressesFindEachOtherThroughOneThatHasStayed) {
  for (const Host host : {0, 1, 2, 3, 4, 5}) {
    fleet.Crash(host);
    fleet.Move(host);
  }
  fleet.Heal();
  EXPECT_TRUE(fleet.Recovers());
}

TEST_F(ClusterDrill, OrThroughASeedIfAllHaveMoved) {
  for (const Host host : fleet.all()) {
    fleet.Crash(host);
    fleet.Move(host);
  }
  fleet.Heal();
  ASSERT_FALSE(fleet.Recovers());
  for (const Host host : fleet.all()) fleet.Probe(host, 0);
  EXPECT_TRUE(fleet.Recovers());
}

TEST(ClusterScale, JustUnderHalfOfThePrimariesAreReplacedInOneElectionEach) {
  Random random(1);
  Fleet fleet(21, 42, random, {.long_delay = Milliseconds(5), .checks_frames = false});
  for (Host host = 0; host < 10; ++host) fleet.Crash(host, Death::kOfHost);
  const auto taken = fleet.RunUntil([&] { return fleet.Writers().size() == 21; }, kRecoveryTime);
  EXPECT_LE(taken.value_or(kRecoveryTime), kClusterTimeout * 3 / 2);
}

}  // namespace
}  // namespace shoal::test
