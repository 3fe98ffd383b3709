// Slots that change hands in a simulated cluster. The referee sees to it that none is writable in
// two shards, and that no key is lost or doubled on the way.
#include "node/cluster/migration/slot_orders.h"
#include "node/cluster/migration/strays.h"
#include "tests/seeds.h"
#include "tests/sim/cluster/fleet.h"
#include "tests/topologies.h"

namespace shoal::test {
namespace {

using cluster::Job;
using cluster::JobId;

constexpr size_t kBusySlots = 16;
constexpr size_t kBusyStride = kSlotCount / kBusySlots;

// Its nodes have an AOF.
class ReshardedFleet : public Fleet {
 public:
  ReshardedFleet(size_t shards, size_t hosts, Random& random,
                 Milliseconds long_delay = Milliseconds(300))
      : Fleet(shards, hosts, random, {.long_delay = long_delay, .busy_slots = kBusySlots}) {
    loses_data = false;
    for (const Host host : all()) SettingsOf(host).allows_replica_migration = false;
  }

  // No job runs, and no node has a key of another shard's slot.
  bool Settles() {
    const auto is_at_rest = [&](Host host) {
      if (!IsUp(host)) return true;
      const cluster::Membership& membership = MembershipOf(host);
      return membership.ledger().SlotsInJobs().empty() && membership.ledger().openings.empty() &&
             MemberOf(host).exporter().pending().empty() &&
             (DataOf(host).occupied() & HiddenSlots(membership)).empty();
    };
    return Recovers() &&
           RunUntil([&] { return std::ranges::all_of(all(), is_at_rest); }, Seconds(120),
                    Milliseconds(100)) &&
           Recovers();
  }

  Host OwnerOf(Slot slot) const {
    const Hosts hosts = all();
    const auto owner =
        std::ranges::find_if(hosts, [&](Host host) { return TakesWritesFor(host, slot); });
    return owner != hosts.end() ? *owner : size();
  }

  bool HasReleased(Host host) const { return !MemberOf(host).exporter().pending().empty(); }
  bool Reaches(FunctionRef<bool()> step) {
    return RunUntil(step, kRecoveryTime, Milliseconds(1)).has_value();
  }

  Job::State StateOf(Host host, JobId job) const {
    const Job* found = MembershipOf(host).ledger().Find(job);
    return found != nullptr ? found->state : Job::State::kRunning;
  }
};

void OrderSomeMove(ReshardedFleet& fleet, Random& random) {
  const size_t first = random.Below(kBusySlots) * kBusyStride;
  const Host source = fleet.OwnerOf(Slot::Wrapping(first));
  const Host target = random.Below(fleet.size());
  if (source == fleet.size() || !fleet.IsUp(target)) return;
  const cluster::Membership& membership = fleet.MembershipOf(source);
  if (const std::vector<Job>& jobs = membership.ledger().jobs; !jobs.empty() && random.OneIn(8)) {
    const JobId job = jobs.back().id;
    std::ignore =
        fleet.Change(source, [&](cluster::Membership& changed) { return CancelJob(changed, job); });
    return;
  }
  const SlotSet wanted =
      Slots(first, std::min(kSlotCount, first + (kBusyStride * (1 + random.Below(6)))) - 1);
  std::ignore = fleet.Migrate(
      source, wanted & membership.current().slots.OwnedBy(membership.own_shard()), target);
}

TEST(HandoverChaos, InvariantsHoldWhileNodesRunLongScripts) {
  ForEachSeed(30, [](Random& random) {
    ReshardedFleet fleet(3, 6, random);
    for (int step = 0; step < 25; ++step) {
      OrderSomeMove(fleet, random);
      fleet.RunFor(Milliseconds(random.Below(300)));
      const Milliseconds span(random.Below(random.OneIn(4) ? 2 * kClusterTimeout.count() : 300));
      fleet.RunScript(random.Below(fleet.size()), span);
      if (random.OneIn(3)) InflictFault(fleet, random);
    }
    fleet.Heal();
    ASSERT_TRUE(fleet.Settles());
    for (const Slot slot : fleet.busy_slots()) EXPECT_LT(fleet.OwnerOf(slot), fleet.size());
  });
}

TEST(HandoverChaos, InvariantsHoldUnderAllFaultsAndEveryJobEnds) {
  ForEachSeed(60, [](Random& random) {
    const size_t shards = 2 + random.Below(4);
    ReshardedFleet fleet(shards, (shards * (1 + random.Below(2))) + random.Below(shards), random);
    for (int step = 0; step < 25; ++step) {
      OrderSomeMove(fleet, random);
      fleet.RunFor(Milliseconds(random.Below(random.OneIn(2) ? 1500 : 100)));
      if (random.OneIn(2)) InflictFault(fleet, random);
      if (random.OneIn(4)) fleet.Heal();
    }
    fleet.Heal();
    ASSERT_TRUE(fleet.Settles());
    for (const Slot slot : fleet.busy_slots()) EXPECT_LT(fleet.OwnerOf(slot), fleet.size());
  });
}

enum class Moment : uint8_t {
  kOffered,
  kStreaming,
  kPaused,
  kPromised,
  kReleased,
  kHandedOver,
  kServed
};
enum class Blow : uint8_t { kRestart, kDeath, kIsolation, kFailover };

constexpr size_t kMomentCount = static_cast<size_t>(Moment::kServed) + 1;
constexpr std::array kBlows{Blow::kRestart, Blow::kDeath, Blow::kIsolation, Blow::kFailover};

// Hosts 0 and 1 are the source and the target, with 3 and 4 as their replicas.
void Strike(Moment moment, Blow blow, Host victim, Random& random) {
  SCOPED_TRACE(fmt::format("moment {}, blow {}, host {}", static_cast<int>(moment),
                           static_cast<int>(blow), victim));
  ReshardedFleet fleet(3, 6, random, Milliseconds(20));
  const Slot slot;
  const auto keys = fleet.DataOf(3).KeysIn(slot);
  const Result<JobId> job = fleet.Migrate(0, Slots(0, 4 * kBusyStride), 1);
  ASSERT_TRUE(job);
  const std::array<std::function<bool()>, kMomentCount> has_come{
      [&] {
        return fleet.TopologyOf(2).shards.at(fleet.MembershipOf(0).own_shard()).ledger.revision > 0;
      },
      [&] {
        return fleet.DataOf(1).occupied().Contains(slot) || fleet.MemberOf(0).exporter().paused();
      },
      [&] { return fleet.MemberOf(0).exporter().paused() != nullptr; },
      [&] { return !fleet.MemberOf(1).importer().promised().empty(); },
      [&] { return fleet.HasReleased(0); },
      [&] { return fleet.TopologyOf(0).slots.At(slot).shard != fleet.MembershipOf(0).own_shard(); },
      [&] { return fleet.TakesWritesFor(1, slot); },
  };
  ASSERT_TRUE(fleet.Reaches(has_come[0]) &&
              fleet.Reaches(has_come.at(static_cast<size_t>(moment))));
  fleet.RunFor(Milliseconds(random.Below(random.OneIn(2) ? 1 : 20)));

  if (blow == Blow::kFailover) {
    ASSERT_TRUE(fleet.FailOver(victim + 3, cluster::FailoverMode::kPlanned));
  } else {
    blow == Blow::kIsolation ? fleet.Isolate({victim}) : fleet.Crash(victim);
    if (blow != Blow::kRestart) ASSERT_TRUE(fleet.TimeUntilWriter(victim + 3));
    fleet.RunFor(Milliseconds(random.Below(blow == Blow::kRestart ? 50 : 3000)));
    fleet.Heal();
  }
  ASSERT_TRUE(fleet.Settles());
  EXPECT_EQ(fleet.StateOf(0, *job), Job::State::kDone);
  ASSERT_THAT(fleet.OwnerOf(slot), testing::AnyOf(1, 4));
  EXPECT_TRUE(std::ranges::includes(fleet.DataOf(fleet.OwnerOf(slot)).KeysIn(slot), keys));
}

TEST(Handover, AJobFinishesWhateverBefallsEitherSideAtEachStep) {
  Random random(1);
  for (uint8_t moment = 0; moment < kMomentCount; ++moment) {
    for (const Blow blow : kBlows) {
      for (const Host victim : {0, 1}) Strike(Moment{moment}, blow, victim, random);
    }
  }
}

TEST(Handover, AndWithOtherDelays) {
  ForEachSeed(60, [](Random& random) {
    const auto moment = static_cast<Moment>(random.Below(kMomentCount));
    const Blow blow = PickFrom(kBlows, random);
    Strike(moment, blow, random.Below(2), random);
  });
}

class HandoverDrill : public testing::Test {
 protected:
  Random random{1};
  ReshardedFleet fleet{3, 6, random, Milliseconds(5)};
  const SlotSet slots = Slots(0, kBusyStride);
};

TEST_F(HandoverDrill, ASourceThatHasReleasedNeverTakesTheSlotsBack) {
  ASSERT_TRUE(fleet.Migrate(0, slots, 1));
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.HasReleased(0); }));
  fleet.Isolate({1, 4});
  EXPECT_FALSE(fleet.RunUntil([&] { return fleet.TakesWritesFor(0, Slot()); }, Seconds(120)));
  EXPECT_TRUE(fleet.DataOf(0).occupied().Contains(Slot()))
      << "the target has not said that it serves them";
  fleet.MendCuts();
  ASSERT_TRUE(fleet.Settles());
  EXPECT_EQ(fleet.OwnerOf(Slot()), 1);
}

TEST_F(HandoverDrill, AReleaseThatNobodyHasHeardOfIsVoidOnceThereIsASuccessor) {
  const Result<JobId> job = fleet.Migrate(0, slots, 1);
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.HasReleased(0); }));
  fleet.Isolate({0});
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.MembershipOf(3).is_primary(); }));
  ASSERT_TRUE(fleet.Change(
      3, [&](cluster::Membership& membership) { return CancelJob(membership, *job); }));
  fleet.RunFor(Seconds(3));
  fleet.MendCuts();
  ASSERT_TRUE(fleet.Settles());
  EXPECT_EQ(fleet.OwnerOf(Slot()), 3);
}

// Unless a heartbeat happens to be quicker.
TEST(Handover, ASuccessorLearnsOfAReleaseFromItsVotes) {
  ForEachSeed(20, [](Random& random) {
    ReshardedFleet fleet(3, 6, random, Milliseconds(5));
    ASSERT_TRUE(fleet.Migrate(0, Slots(0, 0), 1));
    ASSERT_TRUE(fleet.Reaches([&] { return fleet.HasReleased(0); }));
    fleet.Cut(0, 3);
    ASSERT_TRUE(fleet.Reaches([&] { return !fleet.HasReleased(0); }));
    fleet.Crash(0, Death::kOfHost);
    ASSERT_TRUE(fleet.FailOver(3, cluster::FailoverMode::kForce));
    ASSERT_TRUE(fleet.Reaches([&] { return fleet.MembershipOf(3).is_primary(); }));
    EXPECT_EQ(fleet.MembershipOf(3).ledger().releases.Owned(), Slots(0, 0));
  });
}

TEST_F(HandoverDrill, APrimaryThatHasYieldedReleasesNothingUntilItIsElectedAgain) {
  fleet.Cut(3, 1);
  fleet.Cut(3, 2);
  const cluster::Epoch term = fleet.MembershipOf(0).leadership().term;
  ASSERT_TRUE(fleet.FailOver(3, cluster::FailoverMode::kPlanned));
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.MemberOf(0).holds_writes(); }));
  ASSERT_TRUE(fleet.Migrate(0, slots, 1));
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.HasReleased(0); }));
  EXPECT_GT(fleet.MembershipOf(0).leadership().term, term);
}

TEST_F(HandoverDrill, ATargetWaitsForAReplicaThatIsCutOffUntilThatCanNoLongerStand) {
  fleet.Isolate({4});
  const Result<JobId> job = fleet.Migrate(0, slots, 1);
  fleet.RunFor(10 * kClusterTimeout);
  EXPECT_EQ(fleet.OwnerOf(Slot()), 0);
  EXPECT_THAT(fleet.MemberOf(0).exporter().TroubleOf(*job),
              testing::HasSubstr("waits for its replica"));
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.TakesWritesFor(1, Slot()); }));
  fleet.Crash(1);
  fleet.MendCuts();
  EXPECT_FALSE(fleet.TimeUntilWriter(4));
}

TEST_F(HandoverDrill, ItDoesNotWaitForOneWhoseProcessIsDead) {
  fleet.Crash(4, Death::kOfProcess);
  ASSERT_TRUE(fleet.Migrate(0, slots, 1));
  EXPECT_TRUE(fleet.RunUntil([&] { return fleet.TakesWritesFor(1, Slot()); }, kClusterTimeout));
}

TEST_F(HandoverDrill, AJobWhoseTargetStaysAwayFailsAndHoldsUpNoOther) {
  const Result<JobId> stuck = fleet.Migrate(0, slots, 1);
  fleet.Crash(1);
  fleet.Crash(4);
  const Result<JobId> other = fleet.Migrate(0, Slots(2 * kBusyStride, 3 * kBusyStride), 2);
  fleet.RunFor(3 * kClusterTimeout);
  EXPECT_EQ(fleet.StateOf(0, *other), Job::State::kDone);
  EXPECT_EQ(fleet.StateOf(0, *stuck), Job::State::kRunning);
  fleet.RunFor(Seconds(65));
  EXPECT_EQ(fleet.StateOf(0, *stuck), Job::State::kFailed);
  EXPECT_EQ(fleet.OwnerOf(Slot()), 0);
}

TEST_F(HandoverDrill, SoDoesOneWhoseTargetAnswersButTakesNothing) {
  fleet.ClogStreamsTo(1);
  const Result<JobId> stuck = fleet.Migrate(0, slots, 1);
  const Result<JobId> other = fleet.Migrate(0, Slots(2 * kBusyStride, 3 * kBusyStride), 2);
  fleet.RunFor(cluster::Exporter::kLongestStall + kClusterTimeout);
  EXPECT_EQ(fleet.StateOf(0, *other), Job::State::kDone);
  EXPECT_THAT(fleet.MemberOf(0).exporter().TroubleOf(*stuck), testing::HasSubstr("got nowhere"));
  fleet.RunFor(Seconds(90));
  EXPECT_EQ(fleet.StateOf(0, *stuck), Job::State::kFailed);
}

TEST_F(HandoverDrill, SlotsThatWereReleasedToAShardThatIsThenForgottenStay) {
  const Result<JobId> job = fleet.Migrate(0, slots, 1);
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.HasReleased(0); }));
  for (const Host host : {1, 4}) {
    fleet.Crash(host);
    ASSERT_TRUE(fleet.Forget(0, host));
  }
  ASSERT_TRUE(fleet.Reaches([&] { return fleet.TakesWritesFor(0, Slot()); }));
  EXPECT_EQ(fleet.StateOf(0, *job), Job::State::kFailed);
  EXPECT_TRUE(fleet.DataOf(0).occupied().Contains(Slot()));
}

}  // namespace
}  // namespace shoal::test
