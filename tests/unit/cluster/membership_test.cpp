#include "node/cluster/membership.h"

#include <gtest/gtest.h>

#include "tests/topologies.h"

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

}  // namespace
}  // namespace shoal::test
