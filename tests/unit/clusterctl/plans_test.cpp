#include <gtest/gtest.h>

#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/plans/create_plan.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using namespace ctl;

admin::Member MemberOf(int number, std::optional<SlotRange> slots = {}) {
  admin::Member member;
  member.set_id(fmt::format("id{}", number));
  member.set_port(7000 + number);
  member.set_linked(true);
  member.set_primary(true);
  member.set_shard_id(fmt::format("shard{}", number));
  if (slots) Encode(*slots, *member.add_slots());
  return member;
}

Observation NodeOf(int number, const std::vector<admin::Member>& members) {
  Observation node{.target = {{"10.0.0.1", static_cast<uint16_t>(7000 + number)}},
                   .ip = "10.0.0.1"};
  admin::ClusterView& view = *node.status.mutable_cluster();
  view.set_node_id(MemberOf(number).id());
  view.set_serving(true);
  view.mutable_members()->Add(members.begin(), members.end());
  return node;
}

Observation Fresh(int number) { return NodeOf(number, {MemberOf(number)}); }

std::string Refusal(const std::vector<Observation>& nodes) {
  return ErrorOf(PlanCreation(nodes, 0));
}

TEST(EvenShare, CoversEachSlotOnceAndDiffersByAtMostOne) {
  for (const size_t count : {1, 2, 3, 7, 100, 1000, 16383, 16384}) {
    size_t next = 0;
    for (size_t index = 0; index < count; ++index) {
      const SlotRange share = EvenShare(index, count);
      ASSERT_EQ(share.first.number(), next);
      ASSERT_LE(share.size() - (kSlotCount / count), 1);
      next += share.size();
    }
    EXPECT_EQ(next, kSlotCount);
  }
}

TEST(CreatePlan, LeavesOutWhatAnEarlierRunDid) {
  const std::vector met{MemberOf(0, EvenShare(0, 3)), MemberOf(1, EvenShare(1, 3))};
  const std::vector nodes{NodeOf(0, met), NodeOf(1, met), Fresh(2)};
  const auto plan = PlanCreation(nodes, 0);
  for (size_t i = 0; i < 3; ++i) {
    EXPECT_EQ(plan->shards[i].primary().needs_role, i == 2);
    EXPECT_EQ(plan->shards[i].primary().needs_meeting, i == 2);
  }
}

TEST(CreatePlan, RefusesNodesThatHaveSomethingToLose) {
  Observation with_keys = Fresh(1);
  with_keys.status.set_keys(2);
  EXPECT_EQ(Refusal({Fresh(0), with_keys}),
            "10.0.0.1:7001 holds 2 keys; a new cluster is made of empty nodes");
  EXPECT_TRUE(
      Refusal({Fresh(0), NodeOf(1, {MemberOf(1, kAllSlots)})})
          .starts_with("10.0.0.1:7001 already owns slots 0-16383, and would get 8192-16383"));
  EXPECT_TRUE(Refusal({Fresh(0), NodeOf(1, {MemberOf(1), MemberOf(9)})})
                  .starts_with("10.0.0.1:7001 is already in a cluster"));
}

TEST(CreatePlan, RefusesNodesThatCouldNotFormACluster) {
  Observation local = Fresh(1);
  local.ip = "127.0.0.1";
  EXPECT_TRUE(Refusal({Fresh(0), local}).starts_with("only one of"));
  EXPECT_TRUE(
      Refusal({Fresh(0), Fresh(0)}).starts_with("10.0.0.1:7000 and 10.0.0.1:7000 have one id"));
}

class Diagnosis : public testing::Test {
 protected:
  // What is wrong when the second of two nodes gives this answer.
  std::string Problems(const Outcome<Observation>& answer) const {
    const Observation first = NodeOf(0, members);
    const ClusterReport report = Diagnose(
        {first, {{members[0], first.target, first}, {members[1], Fresh(1).target, answer}}});
    std::string text;
    for (const Problem& problem : report.problems())
      text += problem.kind() + ": " + problem.message();
    EXPECT_EQ(report.healthy(), text.empty());
    return text;
  }

  std::vector<admin::Member> members{MemberOf(0, EvenShare(0, 2)), MemberOf(1, EvenShare(1, 2))};
};

TEST_F(Diagnosis, FindsNothingWhereAllAgree) { EXPECT_EQ(Problems(NodeOf(1, members)), ""); }

TEST_F(Diagnosis, ReportsADeadNodeOnceAndNotItsLinks) {
  members[1].set_linked(false);
  EXPECT_EQ(Problems(Failure{ExitCode::kUnreachable, "refused"}), "unreachable: refused");
  EXPECT_EQ(Problems(Fresh(7)),
            "wrong_node: 10.0.0.1:7001 should be node id1, but node id7 answers there");
}

TEST_F(Diagnosis, NamesWhatNodesDisagreeOn) {
  EXPECT_EQ(Problems(NodeOf(1, {members[1]})),
            "disagreement: 10.0.0.1:7001 does not know node id0");
  EXPECT_EQ(Problems(NodeOf(1, {MemberOf(0), members[1]})),
            "disagreement: 10.0.0.1:7001 disagrees with 10.0.0.1:7000 on who owns slots 0-8191");
}

TEST_F(Diagnosis, NamesALinkThatIsDownOneWay) {
  std::vector<admin::Member> seen = members;
  seen[0].set_linked(false);
  EXPECT_EQ(Problems(NodeOf(1, seen)),
            "link_down: 10.0.0.1:7001 has no bus link to 10.0.0.1:7000; its log gives the cause");
}

TEST_F(Diagnosis, NamesUncoveredSlots) {
  members[1].clear_slots();
  EXPECT_EQ(Problems(NodeOf(1, members)), "uncovered_slots: no node owns slots 8192-16383");
}

}  // namespace
}  // namespace shoal::test
