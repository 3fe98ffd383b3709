// Bus frames, decoded and fed to a cluster Member. Whatever it is told, it can read what it stores
// and what it sends. The input is a protobuf message whose fields are Cues, taken in order.

#include "node/cluster/ledger_codec.h"
#include "node/cluster/migration/slot_orders.h"
#include "proto/bus.pb.h"
#include "tests/fuzz/staged_member.h"
#include "tests/fuzz/wire_fields.h"
#include "tests/topologies.h"

namespace shoal::fuzz {
namespace {

enum class Cue : uint8_t {
  // A frame from the present peer, in the order of StagedMember::Way.
  kInbound = 1,
  kOutbound,
  kAccepted,
  kMeeting,
  // Each of these has a number.
  kBecome,  // That node, as it is at first.
  kPeer,
  kTicks,
  kSilence,
  kData,
  kOrder,
  kRestart,
};

// Stands for the id of the member's latest transfer or inquiry.
constexpr std::string_view kLastQuestion = "question";

WireField Cued(Cue cue, uint64_t value) {
  return {static_cast<uint64_t>(cue), WireField::Type::kVarint, value};
}

template <typename Fill>
WireField Framed(Cue cue, Fill fill) {
  wire::BusMessage message;
  fill(message);
  return {static_cast<uint64_t>(cue), WireField::Type::kBytes, 0, message.SerializeAsString()};
}

std::string SlotBytes(size_t first, size_t last) {
  return cluster::EncodeSlots(test::Slots(first, last).Ranges());
}

std::string IdBytes(uint64_t number) { return test::IdOf<cluster::NodeId>(number).bytes(); }

uint64_t AsFixed(std::string_view eight) {
  uint64_t number = 0;
  eight.copy(reinterpret_cast<char*>(&number), sizeof number);
  return number;
}

void Order(cluster::Member& member, uint64_t order, size_t peer) {
  using namespace cluster;
  Membership& membership = member.membership();
  const auto node = test::IdOf<NodeId>(peer);
  const Job job{JobId{1}, "", test::IdOf<ShardId>(peer), test::Slots(0, 9).Ranges()};
  if (order < 3) std::ignore = member.candidacy().Order(static_cast<FailoverMode>(order));
  if (order == 3) std::ignore = StartJob(membership, job);
  if (order == 4) std::ignore = membership.AddSlots(test::Slots(300, 309));
  if (order == 5) std::ignore = membership.Forget(node);
  if (order == 6) std::ignore = membership.Replicate(node, true);
  if (order == 7 && membership.is_primary())
    std::ignore = GiveSlot(membership, {Slot(), false}, node);
}

// A topology with one of everything.
cluster::Topology BusyTopology() {
  using namespace cluster;
  Topology topology = StagedMember::TopologyOf(0);
  ShardRecord& shard = topology.shards.at(test::IdOf<ShardId>(0));
  const auto other = test::IdOf<ShardId>(1);
  shard.term = Epoch{2};
  shard.regent = test::IdOf<NodeId>(3);
  shard.ledger = {.revision = 1,
                  .openings = {{Slot::Wrapping(50), {Opening::State::kMigrating, other}}},
                  .jobs = {{JobId{1}, "label", other, test::Slots(0, 9).Ranges()}}};
  shard.ledger.releases.Assign(test::Slots(20, 29), {Epoch{3}, other});
  topology.forgotten[test::IdOf<NodeId>(7)] = 1;
  topology.nodes.at(test::IdOf<NodeId>(0)).revision = 1;
  return topology;
}

using Cues = std::vector<WireField>;
using Message = wire::BusMessage;

std::vector<Cues> JoiningScenes() {
  using enum Cue;
  const auto meet = [](size_t node) {
    return Framed(kAccepted, [&](Message& message) {
      message.mutable_meet()->set_sender(IdBytes(node));
      message.mutable_meet()->set_dialled_ip("10.0.0.3");
      Encode(StagedMember::TopologyOf(node), *message.mutable_meet()->mutable_topology());
    });
  };
  const WireField confirm = Framed(kAccepted, [](Message& message) { message.mutable_confirm(); });
  cluster::Topology joined = StagedMember::TopologyOf(0);
  joined.Join(StagedMember::TopologyOf(6));
  return {
      {meet(6), confirm, Cued(kTicks, 1)},
      {Cued(kBecome, 6), meet(0), confirm, Cued(kTicks, 1)},
      {Framed(kMeeting,
              [](Message& message) {
                Encode(StagedMember::TopologyOf(6), *message.mutable_offer()->mutable_topology());
              }),
       Framed(kMeeting,
              [&](Message& message) {
                message.mutable_welcome()->set_sender(IdBytes(6));
                Encode(joined, *message.mutable_welcome()->mutable_topology());
              })},
      {Framed(kInbound, [](Message& message) { Encode(BusyTopology(), *message.mutable_news()); }),
       Cued(kTicks, 2), Cued(kRestart, 0)},
      {Cued(kBecome, 3),
       Framed(kOutbound,
              [](Message& message) { Encode(BusyTopology(), *message.mutable_topology()); }),
       Cued(kOrder, 2), Framed(kInbound, [](Message& message) { message.mutable_ask(); })},
      {Framed(kInbound, [](Message& message) { message.mutable_piece()->set_content("ab"); }),
       Framed(kInbound, [](Message& message) { message.mutable_piece()->set_is_last(true); }),
       Framed(kInbound, [](Message& message) { message.mutable_ping()->set_offset(5); }),
       Framed(kMeeting, [](Message& message) { message.mutable_refusal()->set_reason("no"); })},
  };
}

// Each counter that the member raises is as high as a peer can make it.
std::vector<Cues> HighCounterScenes() {
  using namespace cluster;
  using enum Cue;
  Topology topology = BusyTopology();
  for (auto& [id, node] : topology.nodes) {
    node.revision = node.incarnation = kCounterLimit;
    node.address.zone = "elsewhere";
  }
  for (auto& [id, shard] : topology.shards) {
    shard.term = Epoch{kCounterLimit};
    shard.ledger.revision = kCounterLimit;
  }
  const WireField news =
      Framed(kInbound, [&](Message& message) { Encode(topology, *message.mutable_news()); });
  return {{news, Cued(kTicks, 7), Cued(kOrder, 4), Cued(kOrder, 7), Cued(kRestart, 0)},
          {Cued(kBecome, 3), news, Cued(kOrder, 1), Cued(kTicks, 3), Cued(kOrder, 2)}};
}

std::vector<Cues> FailoverScenes() {
  using enum Cue;
  const WireField vote = Framed(kInbound, [](Message& message) {
    message.mutable_vote()->set_term(2);
    message.mutable_vote()->set_is_granted(true);
  });
  const WireField request = Framed(kInbound, [](Message& message) {
    message.mutable_vote_request()->set_shard(IdBytes(1));
    message.mutable_vote_request()->set_present_term(1);
    message.mutable_vote_request()->set_term(2);
  });
  const WireField report = Framed(kInbound, [](Message& message) {
    message.mutable_report()->set_suspect(IdBytes(1));
    message.mutable_report()->set_suspicion(wire::Report::SILENT);
  });
  return {
      {Cued(kSilence, 2), Cued(kTicks, 7), Cued(kPeer, 2), report, Cued(kPeer, 4), request},
      {Cued(kBecome, 3), Cued(kOrder, 1), Cued(kTicks, 1), vote, Cued(kPeer, 2), vote},
      {Cued(kBecome, 3), Cued(kSilence, 1), Cued(kData, 8), Cued(kTicks, 7),
       Framed(kInbound, [](Message& message) { message.set_failed(IdBytes(0)); }), Cued(kTicks, 3),
       vote},
      {Cued(kBecome, 3), Cued(kOrder, 0), Cued(kPeer, 0),
       Framed(kInbound, [](Message& message) { message.mutable_yield()->set_term(1); }),
       Framed(kInbound, [](Message& message) { message.mutable_bid()->set_term(1); })},
      {Cued(kPeer, 3),
       Framed(kInbound, [](Message& message) { message.mutable_hand_over()->set_term(1); }),
       Cued(kTicks, 7), Cued(kPeer, 1),
       Framed(kInbound,
              [](Message& message) { message.mutable_endorsement()->set_rival_term(2); })},
  };
}

std::vector<Cues> MigrationScenes() {
  using enum Cue;
  const auto transfer = [](wire::Transfer::Stage stage) {
    return Framed(kInbound, [&](Message& message) {
      message.mutable_transfer()->set_id(1);
      message.mutable_transfer()->set_stage(stage);
      message.mutable_transfer()->set_slots(SlotBytes(100, 109));
      message.mutable_transfer()->set_version(2);
    });
  };
  const auto receipt = [](uint32_t mark) {
    return Framed(kInbound, [&](Message& message) {
      message.mutable_receipt()->set_id(AsFixed(kLastQuestion));
      message.mutable_receipt()->set_ticket("ticket");
      message.mutable_receipt()->set_mark(mark);
    });
  };
  const WireField inquiry = Framed(
      kInbound, [](Message& message) { message.mutable_inquiry()->set_slots(SlotBytes(0, 9)); });
  const WireField assurance = Framed(kInbound, [](Message& message) {
    message.mutable_assurance()->set_inquiry(AsFixed(kLastQuestion));
    message.mutable_assurance()->set_slots(SlotBytes(100, 109));
    message.mutable_assurance()->set_term(1);
  });
  return {
      {Cued(kTicks, 1), transfer(wire::Transfer::OFFERED), transfer(wire::Transfer::HANDED_OVER)},
      {Cued(kOrder, 3), Cued(kTicks, 1), receipt(0), receipt(1), receipt(2), Cued(kTicks, 2)},
      {inquiry, Cued(kData, 16), Cued(kTicks, 3), assurance},
  };
}

class BusTarget final : public Target {
 public:
  Status Check(std::string_view input) override {
    const Cues cues = TakeFields(input);
    const bool is_cast = !cues.empty() && cues.front().number == Cued(Cue::kBecome, 0).number;
    StagedMember member(is_cast ? cues.front().value % StagedMember::kNodeCount : 0);
    size_t peer = 1;
    for (const WireField& cue : cues) {
      if (member.verdict() && cue.number <= UINT8_MAX) Follow(cue, member, peer);
    }
    if (member.verdict() && !input.empty())
      member.Receive(peer, StagedMember::Way::kInbound, input);
    if (member.verdict()) member.Tick();
    return member.verdict();
  }

  Texts Examples() override {
    Texts examples;
    for (const auto& scenes :
         {JoiningScenes(), HighCounterScenes(), FailoverScenes(), MigrationScenes()}) {
      for (const Cues& scene : scenes) examples.push_back(EncodeFields(scene));
    }
    return examples;
  }

  Texts Dictionary() override { return texts_; }

  std::optional<std::string> Mutate(std::string_view input, Random& random) override {
    if (random.OneIn(5)) return std::nullopt;
    return MutateFields(input, texts_, random);
  }

 private:
  static void Follow(const WireField& cue, StagedMember& member, size_t& peer) {
    switch (static_cast<Cue>(cue.number)) {
      case Cue::kInbound:
      case Cue::kOutbound:
      case Cue::kAccepted:
      case Cue::kMeeting:
        return member.Receive(peer, static_cast<StagedMember::Way>(cue.number - 1),
                              Answering(cue.bytes, member.last_question()));
      case Cue::kPeer:
        peer = cue.value % StagedMember::kNodeCount;
        return;
      case Cue::kTicks:
        for (uint64_t left = cue.value % 8; left > 0 && member.verdict(); --left) member.Tick();
        return;
      case Cue::kSilence:
        member.silent_peers = cue.value;
        return;
      case Cue::kData:
        member.data.is_in_script = (cue.value & 1) != 0;
        member.data.is_loading = (cue.value & 2) != 0;
        member.data.is_ready = (cue.value & 6) == 0;
        if ((cue.value & 8) != 0) member.data.linked_to.reset();
        if ((cue.value & 16) != 0) member.occupied = test::Slots(0, 109);
        return;
      case Cue::kOrder:
        // No command runs during a script.
        if (member.data.is_in_script) return;
        return member.Act([&](cluster::Member& ordered) { Order(ordered, cue.value % 8, peer); });
      case Cue::kRestart:
        return member.Restart();
      default:
        return;
    }
  }

  static std::string Answering(std::string frame, uint64_t question) {
    if (const size_t place = frame.find(kLastQuestion); place != std::string::npos)
      frame.replace(place, sizeof question, reinterpret_cast<char*>(&question), sizeof question);
    return frame;
  }

  const Texts texts_{
      IdBytes(0), IdBytes(1),      IdBytes(2),          IdBytes(3),
      IdBytes(4), IdBytes(6),      IdBytes(7),          "",
      "::1",      SlotBytes(0, 9), SlotBytes(100, 109), SlotBytes(0, kSlotCount - 1)};
};

}  // namespace

std::unique_ptr<Target> MakeBusTarget() { return std::make_unique<BusTarget>(); }

}  // namespace shoal::fuzz
