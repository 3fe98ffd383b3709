#include "tests/seeds.h"
#include "tests/sim/sentinel_simulation.h"

namespace shoal::test {
namespace {

using Sim = SentinelSimulation;
using Host = Sim::Host;

// Hosts 0 to 2 are the servers of the usual shape.
constexpr Host kFirstSentinel = 3;
// Long enough for TILT to end, and for two failovers to time out.
constexpr Seconds kTimeToAgree{90};

bool Settles(Sim& sim, Milliseconds limit = kTimeToAgree) {
  return sim.RunUntil([&] { return sim.AgreedPrimary().has_value(); }, limit);
}

bool Promotes(Sim& sim, Milliseconds limit) {
  return sim.RunUntil([&, before = sim.promotions()] { return sim.promotions() > before; }, limit);
}

// The one state that the sentinels must leave to an operator, who may have a backup.
bool HasOnlyUnsyncedReplicas(Sim& sim) {
  for (Host host = 0; sim.IsServer(host); ++host) {
    const ModelServer& server = sim.ServerAt(host);
    if (!server.upstream || server.is_linked || server.unlinked_at) return false;
  }
  return true;
}

void CauseTrouble(Sim& sim, Random& random) {
  // The primary gets more than its share.
  Host host = random.Below(sim.size());
  if (random.OneIn(3)) {
    for (Host server = 0; sim.IsServer(server); ++server) {
      if (!sim.ServerAt(server).upstream) host = server;
    }
  }
  if (!sim.IsUp(host)) return sim.Restart(host);
  switch (random.Below(10)) {
    case 0:
    case 1:
      return sim.Crash(host);
    case 2:
      sim.Crash(host);
      return sim.Restart(host);
    case 3:
      return sim.Isolate(host);
    case 4:
    case 5:
      return sim.Cut(host, random.Below(sim.size()));
    case 6:
      return sim.Pause(host, Milliseconds(random.Below(sim.IsServer(host) ? 6000 : 2200)));
    case 7:
      return sim.FailDisk(host);
    case 8:
      if (!sim.IsServer(host)) std::ignore = sim.RequestFailover(host, random.OneIn(2));
      return;
    default:
      sim.Heal();
      return sim.Disturb();
  }
}

TEST(Sentinels, StaySafeUnderAnyFaultsAndThenAgreeOnOnePrimary) {
  ForEachSeed(200, [](Random& random) {
    const size_t sentinels = 3 + random.Below(3);
    Sim sim({2 + random.Below(2), sentinels, 1 + random.Below(3)}, random);
    sim.Disturb();
    for (int step = 0; step < 16; ++step) {
      CauseTrouble(sim, random);
      sim.RunFor(Milliseconds(random.Below(random.OneIn(3) ? 2500 : 300)));
    }
    sim.Heal();
    // Orders that a cut or a pause has held back arrive first.
    sim.RunFor(Seconds(6));
    if (Settles(sim)) return;
    ASSERT_TRUE(HasOnlyUnsyncedReplicas(sim));
    ASSERT_TRUE(sim.RequestFailover(sim.size() - 1, true));
    EXPECT_TRUE(Settles(sim));
  });
}

TEST(Sentinels, ReplaceADeadPrimaryInOneElectionLongBeforeItsTimeout) {
  ForEachSeed(20, [](Random& random) {
    Sim sim({.sentinels = 5, .quorum = 3}, random);
    sim.Crash(0);
    ASSERT_TRUE(Promotes(sim, Milliseconds(250)));
    ASSERT_TRUE(Settles(sim, Seconds(5)));
    EXPECT_EQ(sim.CountEvents("+try-failover"), 1);

    const std::optional<Host> successor = sim.AgreedPrimary();
    sim.Restart(0);
    ASSERT_TRUE(Settles(sim, Seconds(6)));
    EXPECT_EQ(sim.AgreedPrimary(), successor);
  });
}

TEST(Sentinels, WaitOutTheTimeoutOfAPrimaryThatIsOnlySilent) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({}, random);
    sim.Isolate(0);
    EXPECT_FALSE(Promotes(sim, Sim::kDownAfter - Milliseconds(20)));
    EXPECT_TRUE(Promotes(sim, Seconds(2)));
  });
}

TEST(Sentinels, PromoteNothingFromAMinorityWhateverTheQuorum) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({.quorum = 1}, random);
    for (const Host host : {kFirstSentinel, kFirstSentinel + 1, Host{0}}) sim.Crash(host);
    EXPECT_FALSE(Promotes(sim, Seconds(10)));
    sim.Restart(kFirstSentinel);
    EXPECT_TRUE(Promotes(sim, Seconds(5)));
  });
}

TEST(Sentinels, CountNoVoteThatCannotBeStored) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({}, random);
    sim.FailDisk(kFirstSentinel);
    sim.FailDisk(kFirstSentinel + 1);
    sim.Crash(0);
    EXPECT_FALSE(Promotes(sim, Seconds(15)));
  });
}

TEST(Sentinels, ChooseByPriorityThenOffsetAndNeverPriorityZero) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({.servers = 5}, random);
    sim.ServerAt(1).priority = 0;
    sim.ServerAt(2).priority = sim.ServerAt(3).priority = 10;
    sim.Pause(2, Milliseconds(500));
    sim.RunFor(Milliseconds(400));
    sim.Crash(0);
    ASSERT_TRUE(Settles(sim));
    EXPECT_EQ(sim.AgreedPrimary(), 3);
  });
}

TEST(Sentinels, FinishTheFailoverOfALeaderThatDiedWithTheReplicaThatItChose) {
  ForEachSeed(20, [](Random& random) {
    Sim sim({}, random);
    sim.Crash(0);
    ASSERT_TRUE(Promotes(sim, Milliseconds(500)));
    sim.Crash(sim.last_leader());
    sim.RunFor(Milliseconds(10));
    const Host chosen = sim.ServerAt(1).upstream ? 2 : 1;
    ASSERT_TRUE(Settles(sim, Seconds(5)));
    EXPECT_EQ(sim.AgreedPrimary(), chosen);
  });
}

TEST(Sentinels, AdoptAHandoverWhoseLeaderDiedBeforeTellingOfIt) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({}, random);
    ASSERT_TRUE(sim.RequestFailover(kFirstSentinel, false));
    ASSERT_TRUE(
        sim.RunUntil([&] { return sim.ServerAt(0).upstream.has_value(); }, Milliseconds(500)));
    sim.Crash(kFirstSentinel);
    const std::optional<Host> chosen = sim.ServerAt(0).upstream;
    ASSERT_TRUE(Settles(sim));
    EXPECT_EQ(sim.AgreedPrimary(), chosen);
  });
}

TEST(Sentinels, RestoreAPrimaryThatHandedOverToAReplicaWhichThenCameBackEmpty) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({.servers = 2}, random);
    ASSERT_TRUE(sim.RequestFailover(2, false));
    ASSERT_TRUE(
        sim.RunUntil([&] { return sim.ServerAt(0).upstream.has_value(); }, Milliseconds(500)));
    sim.Crash(1);
    sim.Restart(1);
    ASSERT_TRUE(Settles(sim));
    EXPECT_EQ(sim.AgreedPrimary(), 0);
  });
}

TEST(Sentinels, PromoteNoFormerPrimaryAndNoEmptyReplicaUnlessForced) {
  ForEachSeed(5, [](Random& random) {
    Sim sim({}, random);
    sim.Crash(0);
    ASSERT_TRUE(Settles(sim));
    for (const Host host : {1, 2}) sim.Crash(host);
    sim.Restart(0);
    sim.Restart(sim.ServerAt(1).upstream ? 1 : 2);
    EXPECT_FALSE(Promotes(sim, Seconds(20)));
    EXPECT_FALSE(sim.RequestFailover(kFirstSentinel, false));
    EXPECT_TRUE(sim.RequestFailover(kFirstSentinel, true));
    EXPECT_TRUE(Settles(sim));
  });
}

TEST(Sentinels, ActOnNothingForHalfAMinuteAfterAStall) {
  ForEachSeed(2, [](Random& random) {
    Sim sim({.sentinels = 1, .quorum = 1}, random);
    sim.Pause(kFirstSentinel, Seconds(3));
    sim.Crash(0);
    EXPECT_FALSE(Promotes(sim, Seconds(32)));
    EXPECT_EQ(sim.CountEvents("+tilt"), 1);
    EXPECT_TRUE(Promotes(sim, Seconds(3)));
  });
}

}  // namespace
}  // namespace shoal::test
