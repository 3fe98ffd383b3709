#include "tests/fuzz/staged_member.h"

#include "node/cluster/bus_codec.h"
#include "proto/bus.pb.h"
#include "tests/topologies.h"

namespace shoal::fuzz {
namespace {

using cluster::Gossip;
using cluster::LinkId;
using cluster::NodeId;
using test::IdOf;

constexpr size_t kStagedShards = 3;
constexpr size_t kStrangerNode = StagedMember::kNodeCount - 1;

// A node is found by its port.
cluster::NodeAddress StagedAddress(size_t node) {
  const auto port = static_cast<uint16_t>(node + 1);
  return {.ip = "10.0.0.1", .port = port, .bus_port = port};
}

cluster::Topology StagedCluster() {
  cluster::Topology topology{.cluster_id = IdOf<cluster::ClusterId>(1)};
  for (size_t i = 0; i < kStrangerNode; ++i) {
    const auto shard = IdOf<cluster::ShardId>(i % kStagedShards);
    topology.nodes[IdOf<NodeId>(i)] = {.shard = shard, .address = StagedAddress(i)};
    if (i >= kStagedShards) continue;
    topology.shards[shard] = {.term = cluster::Epoch{1}, .primary = IdOf<NodeId>(i)};
    topology.slots.Assign(test::Slots(i * 100, (i * 100) + 99), {cluster::Epoch{1}, shard});
  }
  return topology;
}

Status CheckSent(std::string_view frame, wire::BusMessage& message) {
  if (const Status parsed = cluster::ParseFrame(frame, message); !parsed) return parsed;
  if (!message.has_topology() && !message.has_news()) return {};
  const auto topology = message.has_news()
                            ? cluster::Decode(message.news(), cluster::Topology::Extent::kPart)
                            : cluster::Decode(message.topology());
  return topology ? Status() : topology.error();
}

}  // namespace

cluster::Topology StagedMember::TopologyOf(size_t node) {
  static const cluster::Topology of_members = StagedCluster();
  return node == kStrangerNode ? test::NewNode(node, StagedAddress(node)).topology : of_members;
}

StagedMember::StagedMember(size_t node)
    : node_(node),
      settings_{.node_timeout = cluster::ClusterSettings::kShortestTimeout,
                .fails_over_on_refusal = true,
                .allows_replica_migration = true},
      saved_{IdOf<NodeId>(node), TopologyOf(node)} {
  data.linked_to = IdOf<NodeId>(node % kStagedShards);
  Restart();
}

void StagedMember::Restart() {
  routes_.clear();
  links_.clear();
  member_ = std::make_unique<cluster::Member>(saved_, StagedAddress(node_), settings_,
                                              cluster::Carriers{*this, *this}, 1);
  Tick();
}

void StagedMember::Tick() {
  now_ += Gossip::kTickPeriod;
  Act([](cluster::Member& member) { member.Tick(); });
}

void StagedMember::Act(FunctionRef<void(cluster::Member&)> act) {
  Step([&](Gossip& /*gossip*/) { act(*member_); });
  Settle();
}

void StagedMember::Receive(size_t peer, Way way, std::string_view frame) {
  if (!routes_.contains({peer, way})) Open(peer, way);
  const auto route = routes_.find({peer, way});
  if (route == routes_.end()) return;
  Step([&, link = route->second](Gossip& gossip) { gossip.OnFrame(link, frame, now_); });
  Settle();
}

void StagedMember::Open(size_t peer, Way way) {
  if (way == Way::kOutbound) return;
  if (way == Way::kMeeting) {
    Step([&](Gossip& gossip) {
      gossip.Meet({"10.0.0.2", StagedAddress(peer).bus_port}, Gossip::Patience::kOneAttempt, now_);
    });
    return Settle();
  }
  Step([&](Gossip& gossip) {
    const LinkId link = gossip.OnAccepted("10.0.0.1", Gossip::Access::kAllowed, now_);
    links_.insert(routes_[{peer, way}] = link);
    if (way == Way::kAccepted) return;
    wire::BusMessage message;
    message.mutable_hello()->set_cluster_id(saved_.topology.cluster_id.bytes());
    message.mutable_hello()->set_sender(IdOf<NodeId>(peer).bytes());
    message.mutable_hello()->set_receiver(saved_.myself.bytes());
    gossip.OnFrame(link, message.SerializeAsString(), now_);
  });
  Settle();
}

void StagedMember::Step(FunctionRef<void(Gossip&)> event) {
  member_->Begin(now_, data);
  event(member_->gossip());
  member_->Conclude();
  Carry(member_->gossip().TakeOutbox());

  const std::optional<std::string> file = member_->membership().BeginStore();
  if (!file) return;
  Result<cluster::SavedState> state = cluster::DecodeStateFile(*file);
  if (!state) {
    verdict_ = Fail("its state file {}", state.error().message);
  } else if (state->topology != member_->membership().current()) {
    verdict_ = Error("its state file has another topology");
  } else {
    saved_ = std::move(*state);
    due_.emplace_back([this](Gossip& /*gossip*/) { member_->OnStored(true); });
  }
}

void StagedMember::Settle() {
  constexpr int kMostRounds = 100;
  for (int round = 0; !due_.empty(); ++round) {
    if (round == kMostRounds) verdict_ = Error("it does not come to rest");
    for (const auto& event : std::exchange(due_, {})) {
      if (verdict_) Step(event);
    }
  }
}

// The bus takes for granted that each link in an outbox exists.
void StagedMember::Carry(const cluster::Outbox& outbox) {
  for (const cluster::Outbox::Dial& dial : outbox.dials) {
    const Way way = dial.address.host == "10.0.0.2" ? Way::kMeeting : Way::kOutbound;
    links_.insert(routes_[{(dial.address.port - 1U) % kNodeCount, way}] = dial.link);
    due_.emplace_back([this, link = dial.link](Gossip& gossip) { gossip.OnConnected(link, now_); });
  }
  for (const LinkId link : outbox.opened) SHOAL_CHECK(links_.contains(link));
  for (const auto& [link, frame] : outbox.sends) {
    SHOAL_CHECK(links_.contains(link));
    Answer(link, frame);
  }
  for (const LinkId link : outbox.closes) {
    links_.erase(link);
    std::erase_if(routes_, [&](const auto& route) { return route.second == link; });
  }
}

void StagedMember::Answer(LinkId link, const std::string& frame) {
  wire::BusMessage sent;
  if (const Status sound = CheckSent(frame, sent); !sound)
    verdict_ = Fail("it sends what it would refuse: {}", sound.error().message);
  if (sent.has_transfer()) last_question_ = sent.transfer().id();
  if (sent.has_inquiry()) last_question_ = sent.inquiry().id();

  const auto route =
      std::ranges::find_if(routes_, [&](const auto& any) { return any.second == link; });
  if ((!sent.has_hello() && !sent.has_ping()) || route == routes_.end() ||
      ((silent_peers >> route->first.first) & 1) != 0)
    return;
  wire::BusMessage answer;
  if (sent.has_hello()) answer.mutable_welcome()->set_sender(sent.hello().receiver());
  wire::Heartbeat& heartbeat =
      sent.has_hello() ? *answer.mutable_welcome()->mutable_heartbeat() : *answer.mutable_pong();
  const cluster::Membership& membership = member_->membership();
  heartbeat.set_digest(membership.stored_digest());
  heartbeat.mutable_endorsement()->set_term(Number(membership.leadership().term));
  heartbeat.mutable_endorsement()->set_ledger_revision(membership.ledger().revision);
  due_.emplace_back([this, link, bytes = answer.SerializeAsString()](Gossip& gossip) {
    gossip.OnFrame(link, bytes, now_);
  });
}

}  // namespace shoal::fuzz
