#include <gmock/gmock.h>

#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/text/report_text.h"
#include "tests/unit/clusterctl/staged_cluster.h"

namespace shoal::test {
namespace {

class ShardDiagnosis : public testing::Test {
 protected:
  std::vector<std::string> Problems(int first = 1) const {
    const ctl::ClusterReport report = ctl::Diagnose(cluster.SurveyFrom(first));
    std::vector<std::string> lines;
    for (const ctl::Problem& problem : report.problems())
      lines.push_back(problem.kind() + ": " + problem.message());
    return lines;
  }

  void CutOff(int node) {
    for (int other = 0; other < 6; ++other) {
      if (other == node) continue;
      cluster.Suspect(other, node, true);
      cluster.Suspect(node, other);
    }
    cluster.View(node).set_serving(false);
  }

  void StopServing() {
    for (int node = 0; node < 6; ++node) cluster.View(node).set_serving(false);
  }

  StagedCluster cluster{3, 6};
};

TEST_F(ShardDiagnosis, ShowsReplicasUnderTheirPrimaryAndCountsEachKeyOnce) {
  for (ctl::Observation& node : cluster.nodes) {
    node.status.set_keys(10);
    node.status.set_offset(500);
  }
  cluster.nodes[3].status.set_offset(380);
  cluster.nodes[4].status.set_offset(510);
  cluster.Seen(0, 3).set_zone("east\x1b");
  const ctl::ClusterReport report = ctl::Diagnose(cluster.SurveyFrom(0));
  EXPECT_TRUE(report.healthy());
  EXPECT_EQ(report.keys(), 30);
  EXPECT_EQ(report.nodes(1).primary_id(), "id0");
  EXPECT_EQ(report.nodes(1).lag(), 120);
  EXPECT_EQ(report.nodes(3).lag(), 0);
  EXPECT_THAT(ctl::RenderStatus(report),
              testing::ContainsRegex("\n    10.0.0.3:7000 +id3 +replica +east.x1b +up +120B "));
}

TEST_F(ShardDiagnosis, NamesWhyAReplicaHasNoLink) {
  cluster.Link(4).set_state("connect");
  cluster.Link(4).set_error("wrong password");
  EXPECT_THAT(Problems(),
              testing::ElementsAre("replica_unlinked: 10.0.0.4:7000 has no link to its primary "
                                   "10.0.0.1:7000: wrong password"));
}

TEST_F(ShardDiagnosis, ANodeThatIsCutOffIsOneProblemWhoeverIsAsked) {
  CutOff(0);
  for (int viewer = 1; viewer < 6; ++viewer) cluster.Swap(viewer, 0, 3);
  for (const int first : {0, 1}) {
    EXPECT_THAT(Problems(first),
                testing::ElementsAre(testing::StartsWith("failed: 10.0.0.0:7000")));
    EXPECT_EQ(ctl::Diagnose(cluster.SurveyFrom(first)).nodes(0).id(), "id3");
  }
}

TEST_F(ShardDiagnosis, TwoNodesThatSuspectEachOtherAreOneProblem) {
  cluster.Suspect(0, 2);
  cluster.Suspect(2, 0);
  EXPECT_THAT(Problems(),
              testing::ElementsAre("suspected: 10.0.0.0:7000 answers on its admin port, but it is "
                                   "suspected by 10.0.0.2:7000; check its bus port, 17000"));
  EXPECT_THAT(ctl::RenderStatus(ctl::Diagnose(cluster.SurveyFrom(1))),
              testing::HasSubstr(" fail? "));
}

TEST_F(ShardDiagnosis, APrimaryWithoutASuccessorExplainsTheLinksAndTheOutage) {
  CutOff(0);
  cluster.dead = {0};
  cluster.Link(3).set_state("connect");
  StopServing();
  EXPECT_THAT(Problems(),
              testing::ElementsAre(
                  "unreachable: no answer (a majority of the primaries finds that it has failed)",
                  "no_primary: the shard of slots 0-5460 has no working primary: 10.0.0.0:7000 is "
                  "down, and no replica has taken over; clusterctl failover --force can promote "
                  "10.0.0.3:7000"));
}

TEST_F(ShardDiagnosis, AForgottenPrimaryExplainsTheUncoveredSlots) {
  for (int viewer = 1; viewer < 6; ++viewer)
    cluster.View(viewer).mutable_members()->DeleteSubrange(0, 1);
  cluster.Link(3).set_state("connect");
  StopServing();
  EXPECT_THAT(Problems(), testing::ElementsAre(testing::StartsWith(
                              "no_primary: the shard of 10.0.0.3:7000 has no primary, and no node "
                              "owns slots 0-5460")));
}

TEST_F(ShardDiagnosis, ADisputeOverThePrimaryIsOneProblem) {
  for (const int viewer : {2, 3, 4}) cluster.Swap(viewer, 0, 3);
  cluster.Link(3).Clear();
  EXPECT_THAT(Problems(),
              testing::ElementsAre(
                  "disagreement: the nodes disagree on the primary of the shard of slots 0-5460: "
                  "it is 10.0.0.0:7000 according to 10.0.0.0:7000, 10.0.0.1:7000, 10.0.0.5:7000, "
                  "but 10.0.0.3:7000 according to 10.0.0.2:7000, 10.0.0.3:7000, 10.0.0.4:7000"));
}

TEST_F(ShardDiagnosis, NamesANodeThatHasAReplicaInAnotherShard) {
  cluster.Seen(2, 3).set_shard_id("shard1");
  EXPECT_THAT(Problems(), testing::ElementsAre("disagreement: 10.0.0.2:7000 disagrees with "
                                               "10.0.0.1:7000 on the shard of 10.0.0.3:7000"));
}

TEST_F(ShardDiagnosis, NodesThatAnswerClusterdownForNoKnownCauseAreOneProblem) {
  cluster.View(0).set_serving(false);
  cluster.View(5).set_serving(false);
  EXPECT_THAT(Problems(),
              testing::ElementsAre(testing::StartsWith(
                  "cluster_down: clients get CLUSTERDOWN from 10.0.0.0:7000, 10.0.0.5:7000,")));
}

}  // namespace
}  // namespace shoal::test
