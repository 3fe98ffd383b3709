#include "node/cluster/membership.h"

#include <gtest/gtest.h>

#include "tests/topologies.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using namespace cluster;

class AddressAtMeet : public testing::Test {
 protected:
  static Membership Node(const std::string& announced_ip) {
    return {NewNode(1, {"10.0.0.1", 7000, 17000}), {announced_ip, 7000, 17000}};
  }

  static void Meet(Membership& node, const std::string& dialled_ip, bool sender_has_moved = false) {
    ASSERT_TRUE(node.Admit(NewNode(2, {"10.0.0.2", 7000, 17000}).topology,
                           {IdOf<NodeId>(2), "10.9.9.2", sender_has_moved, dialled_ip}));
  }

  Membership node = Node("");
};

TEST_F(AddressAtMeet, TheDialledOneReplacesALearntOneButNotAnAnnouncedOne) {
  Meet(node, "10.0.0.9");
  EXPECT_EQ(node.own_ip(), "10.0.0.9");
  Membership announced = Node("10.0.0.1");
  Meet(announced, "10.0.0.9");
  EXPECT_EQ(announced.own_ip(), "10.0.0.1");
}

TEST_F(AddressAtMeet, LoopbackReplacesOnlyOneThatTheNodeHasLeft) {
  Meet(node, "127.0.0.1");
  EXPECT_EQ(node.own_ip(), "10.0.0.1");
  node.NoteMove();
  Meet(node, "127.0.0.1");
  EXPECT_EQ(node.own_ip(), "127.0.0.1");
  EXPECT_FALSE(node.has_moved());
}

TEST_F(AddressAtMeet, TheSenderKeepsItsOwnUnlessItHasMoved) {
  Meet(node, "10.0.0.1");
  EXPECT_EQ(node.current().nodes.at(IdOf<NodeId>(2)).address.ip, "10.0.0.2");
  Meet(node, "10.0.0.1", true);
  EXPECT_EQ(node.current().nodes.at(IdOf<NodeId>(2)).address.ip, "10.9.9.2");
}

TEST(Counters, ThatAPeerHasPutAtTheirLimitLeaveAStateFileThatCanBeRead) {
  Membership node(NewNode(1, {"10.0.0.1", 7000, 17000}), {"10.0.0.1", 7000, 17000});
  Topology told = node.current();
  NodeRecord& record = told.nodes.at(node.myself());
  record.incarnation = record.revision = kCounterLimit;
  record.address.port = 1;
  told.shards.at(node.own_shard()).term = Epoch{kCounterLimit};
  told.shards.at(node.own_shard()).ledger.revision = kCounterLimit;
  const auto stored_again = [&] {
    const std::string file = node.BeginStore().value_or("");
    node.EndStore(true);
    return ErrorOf(DecodeStateFile(file));
  };

  ASSERT_TRUE(node.Learn(told));
  ASSERT_TRUE(node.AddSlots(Slots(0, 1)));
  node.EditLedger([](Ledger& ledger) { ledger.openings[Slot()] = {}; });
  EXPECT_EQ(node.own_record().address.port, 7000);
  EXPECT_EQ(stored_again(), "");
  node.Reset(IdOf<ClusterId>(2), node.myself(), IdOf<ShardId>(2));
  EXPECT_EQ(stored_again(), "");
}

}  // namespace
}  // namespace shoal::test
