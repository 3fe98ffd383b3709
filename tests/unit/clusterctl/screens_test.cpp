#include <gmock/gmock.h>

#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/formats/json.h"
#include "clusterctl/formats/manifest.h"
#include "clusterctl/text/progress.h"
#include "clusterctl/text/reply_text.h"
#include "clusterctl/text/slot_map.h"
#include "clusterctl/text/traffic.h"
#include "tests/unit/clusterctl/modelled_cluster.h"
#include "tests/unit/clusterctl/staged_cluster.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using testing::HasSubstr;

admin::Migration RunningJob(const SlotSet& slots, const SlotSet& moved) {
  admin::Migration job;
  job.set_source_shard_id("shard0");
  job.set_target_shard_id("shard1");
  ctl::Encode(slots, *job.mutable_slots());
  ctl::Encode(moved, *job.mutable_moved());
  return job;
}

TEST(SlotMap, ShowsWhatIsOwnedMovingAndUnownedInTheWidthThatThereIs) {
  StagedCluster cluster(3, 3);
  cluster.Seen(0, 2).mutable_slots(0)->set_last(15359);
  cluster.nodes[0].jobs = {RunningJob(Slots(0, 2047), {})};
  EXPECT_EQ(ctl::RenderSlotMap(ctl::Diagnose(cluster.SurveyFrom(0)), {.width = 40}),
            "  SLOT MAP       0          16383\n"
            "  10.0.0.0:7000  --###:..........\n"
            "  10.0.0.1:7000  ++...:####:.....\n"
            "  10.0.0.2:7000  ..........:####.\n"
            "  no owner       ...............#\n");
}

TEST(MigrationDiagnosis, AHandoverIsNoDisagreementAndBothEndsOfAnOpenSlotAreOneProblem) {
  StagedCluster cluster(2, 2);
  cluster.nodes[0].jobs = {RunningJob(Slots(8000, 8191), {})};
  cluster.Seen(1, 0).mutable_slots(0)->set_last(7999);
  cluster.Seen(1, 1).mutable_slots(0)->set_first(8000);
  EXPECT_TRUE(ctl::Diagnose(cluster.SurveyFrom(0)).healthy());
  for (const int end : {0, 1}) {
    admin::OpenSlot& open = *cluster.View(end).add_open_slots();
    open.set_slot(5);
    open.set_state(end == 0 ? admin::OpenSlot::MIGRATING : admin::OpenSlot::IMPORTING);
    open.set_shard_id(end == 0 ? "shard1" : "shard0");
  }
  const ctl::ClusterReport report = ctl::Diagnose(cluster.SurveyFrom(0));
  ASSERT_EQ(report.problems().size(), 1);
  EXPECT_THAT(report.problems(0).message(),
              HasSubstr("slot 5 is open from 10.0.0.0:7000 to 10.0.0.1:7000"));
}

TEST(MigrationDiagnosis, KeysAreStrandedOnlyInASlotThatAnotherShardOwns) {
  StagedCluster cluster(2, 2);
  for (const int slot : {5, 9000}) {
    admin::OpenSlot& open = *cluster.View(0).add_open_slots();
    open.set_slot(slot);
    open.set_state(admin::OpenSlot::STRANDED);
  }
  const ctl::ClusterReport report = ctl::Diagnose(cluster.SurveyFrom(0));
  ASSERT_EQ(report.problems().size(), 1);
  EXPECT_THAT(report.problems(0).message(), HasSubstr("has keys of slots 9000, which"));
}

TEST(Style, ColourTakesNoRoomAndClippingKeepsIt) {
  const ctl::Style style{.has_colour = true};
  EXPECT_EQ(ctl::RenderTable({{"A", "B"}, {style.Paint(ctl::Tint::kRed, "xy"), "z"}}, {}),
            "  A   B\n  \x1b[31mxy\x1b[0m  z\n");
  EXPECT_EQ(ctl::RenderTable({{"A", "B", "C"}, {"1", "2", "3"}}, {.width = 8}, {"B", "C"}),
            "  A  C\n  1  3\n");
  EXPECT_EQ(ctl::Clip(style.Paint(ctl::Tint::kRed, "███") + "\nabc", 2), "\x1b[31m██\x1b[0m\nab");
}

TEST(ProgressLine, EstimatesTheTimeLeftFromTheSlotsThatHaveBeenWeighed) {
  std::vector jobs{RunningJob(Slots(0, 99), Slots(0, 49)), RunningJob(Slots(100, 199), {})};
  jobs[0].set_keys_sent(12'345);
  jobs[0].set_bytes_sent(50 << 20);
  jobs[0].set_bytes_total(100 << 20);
  ctl::Pace pace;
  pace.Observe(SteadyTime(), 0);
  pace.Observe(SteadyTime(Seconds(60)), 40 << 20);
  const double rate = pace.Observe(SteadyTime(Seconds(65)), 50 << 20);
  EXPECT_EQ(ctl::RenderProgress(ctl::SumUp(jobs), rate, true, {.width = 78}),
            "##......  25%  50/200 slots, 12.3k keys, 50.00M, 2.00M/s, 1m15s left");
}

TEST(Traffic, IsTheDifferenceOverTheTimeAndUnknownAfterARestart) {
  StagedCluster cluster(3, 6);
  cluster.nodes[0].status.set_commands(1000);
  const ctl::Survey earlier = cluster.SurveyFrom(0);
  for (ctl::Observation& node : cluster.nodes) node.at += Seconds(2);
  cluster.nodes[0].status.set_commands(1);
  cluster.nodes[2].status.set_commands(600);
  const auto order = ctl::TrafficOrder::kTraffic;
  const ctl::TopReport::Sample sample = ctl::MeasureTraffic(earlier, cluster.SurveyFrom(0), order);
  EXPECT_EQ(sample.nodes(0).node().id(), "id2");
  EXPECT_EQ(sample.nodes(0).commands(), 300);
  EXPECT_FALSE(sample.nodes(1).has_commands());
  const std::string screen = ctl::RenderTraffic(sample, order, 7, {});
  EXPECT_EQ(std::ranges::count(screen, '\n'), 7);
  EXPECT_THAT(screen, HasSubstr("and 3 more"));
}

TEST(ReplyText, StaysTextWhateverTheBytesAndTheDepth) {
  using enum resp::Reply::Type;
  resp::Reply reply{kArray, "", {{kBulk, "a\x1b[2J\r\nb\xff"}, {kInteger, "9007199254740993"}, {}}};
  EXPECT_EQ(ctl::RenderReply(reply), "1) a\\x1b[2J\n   b\\xff\n2) 9007199254740993\n3) (nil)");
  for (size_t depth = 1; depth < resp::ReplyParser::kDepthLimit; ++depth)
    reply = {kArray, "", {reply}};
  EXPECT_THAT(ctl::ToJson(ctl::ToJsonValue(reply)), HasSubstr("9007199254740993"));
  EXPECT_EQ(ctl::ToJsonText("é\n"), "é\n");
  EXPECT_EQ(ctl::ToJsonText("\xc3"), "\\xc3");
}

TEST(Manifest, MustHoldEachSlotOnceInFilesOfItsOwnFolder) {
  const auto check = [](const char* file, const SlotSet& slots) {
    ctl::BackupManifest manifest;
    manifest.set_format(ctl::kManifestFormat);
    manifest.add_pieces()->set_file("a.rdb");
    ctl::Encode(Slots(0, 99), *manifest.mutable_pieces(0)->mutable_slots());
    manifest.add_pieces()->set_file(file);
    ctl::Encode(slots, *manifest.mutable_pieces(1)->mutable_slots());
    return ErrorOf(ctl::CheckManifest(manifest));
  };
  EXPECT_EQ(check("b.rdb", Slots(100, 16383)), "");
  EXPECT_EQ(check("b.rdb", Slots(101, 16383)), "no file has slots 100");
  EXPECT_EQ(check("b.rdb", Slots(98, 16383)), "slots 98-99 are in b.rdb and in another file");
  EXPECT_EQ(check("a.rdb", Slots(100, 16383)), "a.rdb is listed twice");
  EXPECT_THAT(check("../b.rdb", Slots(100, 16383)),
              HasSubstr("not the name of a file in the folder"));
}

}  // namespace
}  // namespace shoal::test
