#include "node/cluster/bus_codec.h"

#include <gtest/gtest.h>

#include "node/cluster/bus.h"
#include "proto/bus.pb.h"
#include "tests/topologies.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using namespace cluster;

TEST(BusCodec, TheLargestTopologyFitsInAHandshake) {
  wire::BusMessage message;
  wire::Topology& topology = *message.mutable_meet()->mutable_topology();
  const std::string id(kIdSize, 'x');
  for (size_t i = 0; i < kNodeLimit; ++i) {
    wire::Topology::Node& node = *topology.add_nodes();
    node.set_id(id);
    node.set_shard(id);
    node.set_revision(UINT64_MAX);
    node.set_ip("1111:2222:3333:4444:5555:6666:7777:8888");
    node.set_port(UINT16_MAX);
    node.set_bus_port(UINT16_MAX);
    node.set_admin_port(UINT16_MAX);
    wire::Topology::Shard& shard = *topology.add_shards();
    shard.set_id(id);
    shard.set_primary(id);
    shard.set_term(UINT64_MAX);
    node.set_incarnation(UINT64_MAX);
    node.set_host_name(std::string(255, 'h'));
    node.set_human_name(std::string(kLongestLabel, 'n'));
    node.set_zone(std::string(kLongestLabel, 'z'));
    shard.set_regent(id);
    wire::Topology::Tombstone& tombstone = *topology.add_forgotten();
    tombstone.set_id(id);
    tombstone.set_incarnation(UINT64_MAX);
  }
  for (size_t i = 0; i < kSlotCount; ++i) {
    wire::Topology::SlotRun& run = *topology.add_slots();
    run.set_length(1);
    run.set_version(UINT64_MAX);
    run.set_shard(kNodeLimit);
  }
  const std::string frame = message.SerializeAsString();
  EXPECT_LT(frame.size(), Bus::kHandshakeFrameLimit);
  wire::BusMessage parsed;
  EXPECT_EQ(ErrorOf(ParseFrame(frame, parsed)), "");
  EXPECT_EQ(parsed.meet().topology().nodes_size(), kNodeLimit);
}

TEST(BusCodec, TooManyEntriesAreRefusedBeforeAnyIsParsedWhereverTheyStand) {
  wire::Topology half;
  for (size_t i = 0; i <= kFrameEntryLimit / 2; ++i) half.add_nodes();
  std::vector<wire::BusMessage> messages(5);
  *messages[0].mutable_topology() = half;
  *messages[1].mutable_meet()->mutable_topology() = half;
  *messages[2].mutable_offer()->mutable_topology() = half;
  *messages[3].mutable_welcome()->mutable_topology() = half;
  *messages[4].mutable_news() = half;
  for (const wire::BusMessage& message : messages) {
    // Protobuf merges a field that comes twice.
    const std::string frame = message.SerializeAsString() + message.SerializeAsString();
    wire::BusMessage parsed;
    EXPECT_EQ(ErrorOf(ParseFrame(frame, parsed)), "a frame has over 65600 entries");
    EXPECT_EQ(parsed.kind_case(), wire::BusMessage::KIND_NOT_SET);
  }
}

}  // namespace
}  // namespace shoal::test
