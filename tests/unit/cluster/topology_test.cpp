#include "proto/topology.pb.h"
#include "tests/seeds.h"
#include "tests/topologies.h"
#include "tests/unit/results.h"

namespace shoal::test {
namespace {

using namespace cluster;

Topology Lone(uint64_t number, const SlotSet& slots = {}, uint64_t version = 1) {
  Topology topology = NewNode(number, {"10.0.0.1", 7000, 17000, 12000}).topology;
  topology.slots.Assign(slots, {static_cast<Epoch>(version), IdOf<ShardId>(number)});
  return topology;
}

Topology Merged(Topology left, const Topology& right) {
  left.Merge(right);
  return left;
}

std::string SlotsOf(const Topology& topology, uint64_t number) {
  return topology.slots.OwnedBy(IdOf<ShardId>(number)).ToString();
}

Topology RandomView(Random& random) {
  Topology view = Merged(Lone(1), Lone(2));
  for (int i = 0; i < 4; ++i) {
    const size_t first = random.Below(20);
    Topology part =
        Lone(1 + random.Below(5), Slots(first, first + random.Below(9)), 1 + random.Below(3));
    NodeRecord& record = part.nodes.begin()->second;
    record.revision = random.Below(3);
    record.address.port += static_cast<uint16_t>(random.Below(2));
    record.incarnation = random.Below(2);
    ShardRecord& shard = part.shards.begin()->second;
    shard.term = Epoch{random.Below(2)};
    if (random.OneIn(2)) shard.regent = IdOf<NodeId>(random.Below(2));
    view.Merge(part);
  }
  view.cluster_id = IdOf<ClusterId>(random.Below(3));
  return view;
}

TEST(Topology, MergesToTheSameInAnyOrderAndHoweverOften) {
  ForEachSeed(100, [](Random& random) {
    const Topology a = RandomView(random);
    const Topology b = RandomView(random);
    const Topology c = RandomView(random);
    EXPECT_TRUE(Merged(a, b) == Merged(b, a));
    EXPECT_TRUE(Merged(Merged(a, b), c) == Merged(a, Merged(b, c)));
    EXPECT_TRUE(Merged(Merged(a, b), b) == Merged(a, b));
    EXPECT_EQ(DigestOf(a) == DigestOf(b), a == b);
    EXPECT_TRUE(DecodeStateFile(EncodeStateFile({IdOf<NodeId>(1), a}).file)->topology == a);
  });
}

TEST(Topology, ItsChangesAloneBringACopyUpToDate) {
  ForEachSeed(100, [](Random& random) {
    Topology before = RandomView(random);
    Topology after = Merged(before, RandomView(random));
    after.forgotten[IdOf<NodeId>(3 + random.Below(3))] = 0;
    after.Prune();
    Topology news;
    news.AddChanges(before, after);
    wire::Topology message;
    Encode(news, message);
    before.Merge(*Decode(message, Topology::Extent::kPart), Topology::Extent::kPart);
    EXPECT_TRUE(before == after);
  });
}

TEST(Topology, AForgottenNodeComesBackOnlyInALaterIncarnation) {
  Topology cluster = Merged(Merged(Lone(1), Lone(2)), Lone(3, Slots(0, 9)));
  cluster.forgotten[IdOf<NodeId>(3)] = 0;
  cluster.Prune();
  EXPECT_TRUE(cluster.AssignedSlots().empty());
  Topology zombie = Lone(3);
  EXPECT_TRUE(Merged(cluster, zombie) == cluster);
  zombie.nodes.begin()->second.incarnation = 1;
  EXPECT_EQ(Merged(cluster, zombie).nodes.size(), 3);
}

TEST(TopologyCodec, AStateFileKeepsVotes) {
  const Ballots votes{{IdOf<ShardId>(2), {Epoch{7}, IdOf<NodeId>(3)}}};
  EXPECT_TRUE(DecodeStateFile(EncodeStateFile({IdOf<NodeId>(1), Lone(1), votes}).file)->votes ==
              votes);
}

TEST(Topology, TheHigherVersionOwnsASlotAndThenTheHigherId) {
  const Topology merged =
      Merged(Merged(Lone(1, Slots(0, 9), 2), Lone(2, Slots(5, 19))), Lone(3, Slots(15, 29)));
  EXPECT_EQ(SlotsOf(merged, 1), "0-9");
  EXPECT_EQ(SlotsOf(merged, 2), "10-14");
  EXPECT_EQ(SlotsOf(merged, 3), "15-29");
}

TEST(Topology, EachSideOfAJoinKeepsItsSlotsWhateverTheVersions) {
  Topology established = Merged(Lone(5, Slots(0, 99)), Lone(6));
  established.slots.Assign(Slots(100, 199), {Epoch{200}, std::nullopt});
  Topology lone = Lone(1, Slots(100, 149), 100);
  lone.slots.Assign(Slots(0, 9), {Epoch{101}, std::nullopt});

  Topology joined = established;
  joined.Join(lone);
  EXPECT_EQ(SlotsOf(joined, 5), "0-99");
  EXPECT_EQ(SlotsOf(joined, 1), "100-149");
  EXPECT_EQ(joined.cluster_id, established.cluster_id);
  EXPECT_TRUE(Merged(lone, joined) == joined);
  EXPECT_TRUE(Merged(established, joined) == joined);
}

TEST(Topology, TwoClustersThatServeTheSameSlotsCannotBeJoined) {
  const Topology first = Merged(Lone(1, Slots(0, 99)), Lone(2));
  EXPECT_EQ(ErrorOf(first.CheckJoinable(Merged(Lone(3, Slots(99, 199)), Lone(4)))),
            "the nodes belong to two different clusters, which both serve 1 slot; one would lose "
            "its keys, so free them on one side first, with CLUSTER DELSLOTS");
  EXPECT_FALSE(first.CheckJoinable(Lone(3, Slots(99, 199))));
  EXPECT_FALSE(Lone(3, Slots(99, 199)).CheckJoinable(first));
  EXPECT_FALSE(Lone(1, Slots(0, 0)).CheckJoinable(Lone(2, Slots(0, 0))));
  EXPECT_EQ(ErrorOf(first.CheckJoinable(Merged(Lone(3, Slots(100, 199)), Lone(4)))), "");
}

TEST(TopologyCodec, RejectsEachWayOfBeingInvalid) {
  using Message = wire::Topology;
  const std::vector<std::function<void(Message&)>> damages{
      [](Message& message) { message.set_cluster_id("short"); },
      [](Message& message) { message.clear_nodes(); },
      [](Message& message) { message.clear_shards(); },
      [](Message& message) { message.add_forgotten()->set_id(message.nodes(0).id()); },
      [](Message& message) { message.mutable_nodes(0)->set_ip("1.2.3.4\nforged line"); },
      [](Message& message) { message.mutable_nodes(0)->set_port(65536); },
      [](Message& message) { message.mutable_nodes(0)->set_revision(UINT64_MAX); },
      [](Message& message) { message.mutable_shards(0)->set_primary("short"); },
      [](Message& message) { message.mutable_shards(0)->set_regent("short"); },
      [](Message& message) { message.mutable_nodes(0)->set_host_name("a b"); },
      [](Message& message) { message.mutable_nodes(0)->set_human_name("a\nforged line"); },
      [](Message& message) {
        message.mutable_nodes(0)->set_zone(std::string(kLongestLabel + 1, 'z'));
      },
      [](Message& message) { message.add_forgotten()->set_id("short"); },
      [](Message& message) { message.mutable_slots(0)->set_shard(2); },
      [](Message& message) { message.mutable_slots(0)->set_length(0); },
      [](Message& message) { message.mutable_slots(0)->set_length(UINT32_MAX); },
      [](Message& message) { message.mutable_slots()->RemoveLast(); },
  };
  Message valid;
  Encode(Lone(1, Slots(0, 9)), valid);
  EXPECT_EQ(ErrorOf(Decode(valid)), "");
  for (size_t i = 0; i < damages.size(); ++i) {
    Message message = valid;
    damages[i](message);
    EXPECT_FALSE(Decode(message)) << i;
  }
}

// Files that nodes have written must open in every later release, so these bytes never change.
TEST(TopologyCodec, ReadsAStateFileOfFormatOne) {
  using namespace std::string_view_literals;
  constexpr std::string_view kFile =
      "SHOALSTATE\012\001\000\000\000\012\02400000000000000000001\022\223\001\012\024000"
      "00000000000000001\022\100\012\02400000000000000000001\032\02400000000000000000001"
      "\042\01010.0.0.1\050\33060\350\204\0018\340\135\032\054\012\024000000000000000000"
      "01\032\02400000000000000000001\042\006\010\012\020\007\030\001\042\003\010\366\177"
      "\352\054\326\312"sv;
  const Result<SavedState> state = DecodeStateFile(kFile);
  ASSERT_EQ(ErrorOf(state), "");
  EXPECT_EQ(state->myself, IdOf<NodeId>(1));
  EXPECT_TRUE(state->topology == Lone(1, Slots(0, 9), 7));
}

}  // namespace
}  // namespace shoal::test
