#include <gmock/gmock.h>

#include "node/cluster/ledger_codec.h"
#include "tests/seeds.h"
#include "tests/topologies.h"

namespace shoal::test {
namespace {

cluster::Ledger BusyLedger() {
  const auto shard = IdOf<cluster::ShardId>(2);
  cluster::Ledger ledger{.revision = 7};
  ledger.releases.Assign(Slots(5, 9) | Slots(16'383, 16'383), {cluster::Epoch{3}, shard});
  ledger.openings[Slot::Wrapping(77)] = {cluster::Opening::State::kStranded, shard};
  ledger.jobs.push_back({cluster::JobId{9}, "\xff label", shard,
                         (Slots(5, 20) | Slots(40, 41)).Ranges(), Slots(5, 9).Ranges(), 4096});
  return ledger;
}

TEST(Ledger, ComesBackFromItsBytes) {
  for (const cluster::Ledger& ledger : {cluster::Ledger(), BusyLedger()})
    EXPECT_EQ(cluster::DecodeLedger(EncodeLedger(ledger)), ledger);
}

TEST(Ledger, ThatIsDamagedIsRefusedOrElseValid) {
  ForEachSeed(2000, [](Random& random) {
    std::string bytes = EncodeLedger(BusyLedger());
    bytes[random.Below(bytes.size())] = static_cast<char>(random.Next());
    if (const auto ledger = cluster::DecodeLedger(bytes))
      EXPECT_EQ(cluster::DecodeLedger(EncodeLedger(*ledger)), ledger);
  });
}

TEST(Ledger, HasItsRangesInOrderAndInBounds) {
  using namespace std::string_view_literals;
  for (const std::string_view bytes :
       {"\1\0\0\0"sv, "\0\0\0\x40"sv, "\0\0\2\0\2\0\3\0"sv, "\0\0\0"sv})
    EXPECT_FALSE(cluster::DecodeSlots(bytes));
}

TEST(Ledger, HasAReleasePendingUntilTheMapHasItOrALaterClaim) {
  const cluster::Ledger ledger = BusyLedger();
  cluster::SlotMap slots;
  slots.Assign(SlotSet::All(), {cluster::Epoch{2}, IdOf<cluster::ShardId>(9)});
  slots.Assign(Slots(5, 5), ledger.releases.At(Slot::Wrapping(5)));
  slots.Assign(Slots(6, 6), {cluster::Epoch{4}, std::nullopt});
  EXPECT_EQ(ledger.PendingIn(slots).Owned().ToString(), "7-9,16383");
  EXPECT_EQ(ledger.SlotsInJobs().ToString(), "10-20,40-41");
}

TEST(Ledger, KeepsOnlyTheLatestJobsThatHaveEnded) {
  cluster::Ledger ledger = BusyLedger();
  for (uint64_t id = 100; id < 200; ++id) {
    ledger.jobs.push_back({cluster::JobId{id}});
    ledger.End(cluster::JobId{id}, cluster::Job::State::kDone);
  }
  EXPECT_EQ(ledger.jobs.size(), 1 + cluster::Ledger::kEndedJobLimit);
  EXPECT_TRUE(ledger.jobs[0].is_running());
  EXPECT_EQ(ledger.jobs[1].id, cluster::JobId{200 - cluster::Ledger::kEndedJobLimit});
}

}  // namespace
}  // namespace shoal::test
