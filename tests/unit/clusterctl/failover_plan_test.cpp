#include "clusterctl/plans/failover_plan.h"

#include <gmock/gmock.h>

#include "tests/unit/clusterctl/staged_cluster.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

class FailoverPlanning : public testing::Test {
 protected:
  using Request = admin::FailOverShardRequest;

  std::string Unfinished(const ctl::FailoverPlan& plan) const {
    return ctl::FindUnfinished(plan, cluster.SurveyFrom(3)).value_or("");
  }

  StagedCluster cluster{3, 7};
};

TEST_F(FailoverPlanning, APrimaryIsRefusedWithItsReplicas) {
  EXPECT_EQ(
      ErrorOf(ctl::PlanFailover(cluster.nodes[0], Request::FORCE)),
      "10.0.0.0:7000 is a primary; name the replica to promote: 10.0.0.3:7000, 10.0.0.6:7000");
}

TEST_F(FailoverPlanning, OnlyAPlannedOneNeedsThePrimaryAndIsWithoutRisk) {
  EXPECT_EQ(ctl::PlanFailover(cluster.nodes[3], Request::PLANNED)->risk, "");
  cluster.Suspect(3, 0, true);
  EXPECT_THAT(ErrorOf(ctl::PlanFailover(cluster.nodes[3], Request::PLANNED)),
              testing::HasSubstr("its primary 10.0.0.0:7000 has failed; --force"));
  for (const auto mode : {Request::FORCE, Request::TAKEOVER})
    EXPECT_THAT(ctl::PlanFailover(cluster.nodes[3], mode)->risk,
                testing::HasSubstr("will be lost"));
}

TEST_F(FailoverPlanning, RefusalsAreGivenInTheTermsOfTheFlags) {
  const ctl::FailoverPlan plan = *ctl::PlanFailover(cluster.nodes[3], Request::PLANNED);
  const auto explain = [&](const char* words) {
    return ctl::ExplainRefusal(plan, cluster.nodes[3], {ctl::ExitCode::kRefused, words}).message;
  };
  EXPECT_THAT(
      explain("please use CLUSTER FAILOVER FORCE"),
      testing::AllOf(testing::HasSubstr("--force"), testing::Not(testing::HasSubstr("CLUSTER"))));
  EXPECT_THAT(explain("no majority has voted"), testing::HasSubstr("--takeover"));
  cluster.Link(3).set_state("connect");
  cluster.Link(3).set_error("wrong password");
  EXPECT_THAT(explain("not in sync"), testing::EndsWith("10.0.0.0:7000: wrong password"));
}

TEST_F(FailoverPlanning, APlannedOneEndsWhenAllAgreeAndTheOldPrimaryFollows) {
  const ctl::FailoverPlan plan = *ctl::PlanFailover(cluster.nodes[3], Request::PLANNED);
  for (const int viewer : {1, 2, 3, 4, 5}) cluster.Swap(viewer, 0, 3);
  cluster.View(3).set_serving(false);
  EXPECT_EQ(Unfinished(plan), "it answers CLUSTERDOWN");
  cluster.View(3).set_serving(true);
  EXPECT_EQ(Unfinished(plan), "the old primary 10.0.0.0:7000 has not stepped down");
  cluster.Swap(0, 0, 3);
  EXPECT_EQ(Unfinished(plan), "the old primary 10.0.0.0:7000 does not follow it: it is connecting");
  cluster.Link(0).set_state("connected");
  EXPECT_EQ(Unfinished(plan), "it is not taken for the primary by 10.0.0.6:7000");
  cluster.Swap(6, 0, 3);
  EXPECT_EQ(Unfinished(plan), "");
}

TEST_F(FailoverPlanning, AForcedOneDoesNotWaitForNodesThatAreDeadOrCutOff) {
  const ctl::FailoverPlan plan = *ctl::PlanFailover(cluster.nodes[3], Request::FORCE);
  for (const int viewer : {1, 2, 3, 4, 5}) cluster.Swap(viewer, 0, 3);
  EXPECT_EQ(Unfinished(plan), "it is not taken for the primary by 10.0.0.0:7000, 10.0.0.6:7000");
  cluster.dead = {0};
  cluster.Suspect(3, 6);
  EXPECT_EQ(Unfinished(plan), "");
}

TEST_F(FailoverPlanning, OnlyAnotherShardsPrimaryPutsTheServiceInDoubt) {
  cluster.Swap(3, 0, 3);
  cluster.dead = {0, 4};
  EXPECT_FALSE(ctl::MayStopServing(cluster.SurveyFrom(3)));
  cluster.dead = {1};
  EXPECT_TRUE(ctl::MayStopServing(cluster.SurveyFrom(3)));
}

}  // namespace
}  // namespace shoal::test
