#include "node/cluster/topology_codec.h"

#include <xxhash.h>

#include <vector>

#include "common/base/state_file.h"
#include "common/net/address.h"
#include "node/cluster/ledger_codec.h"
#include "proto/cluster_state.pb.h"
#include "proto/topology.pb.h"

namespace shoal::cluster {
namespace {

constexpr uint32_t kStateFormat = 1;

Status DecodeNode(const wire::Topology::Node& message, Topology& topology) {
  const auto id = NodeId::FromBytes(message.id());
  const auto shard = ShardId::FromBytes(message.shard());
  const auto port = net::ToPort(std::max(message.port(), message.tls_port()));
  const auto bus_port = net::ToPort(message.bus_port());
  const bool has_valid_ip = message.ip().empty() || net::NormalizeIp(message.ip()) == message.ip();
  const bool has_valid_names = IsHostNameOrEmpty(message.host_name()) &&
                               IsLabel(message.human_name()) && IsLabel(message.zone());
  if (!id || !shard || !port || !bus_port || !has_valid_ip || !has_valid_names ||
      message.admin_port() > net::kHighestPort ||
      std::max(message.revision(), message.incarnation()) > kCounterLimit) {
    return Fail("a node's entry is not valid");
  }
  topology.nodes[*id] = {
      message.incarnation(),
      message.revision(),
      *shard,
      {message.ip(), static_cast<uint16_t>(message.port()), *bus_port,
       static_cast<uint16_t>(message.admin_port()), message.host_name(), message.human_name(),
       message.zone(), static_cast<uint16_t>(message.tls_port())}};
  return {};
}

Result<ShardId> DecodeShard(const wire::Topology::Shard& message, Topology& topology) {
  const auto id = ShardId::FromBytes(message.id());
  const auto primary = NodeId::FromBytes(message.primary());
  const auto regent = NodeId::FromBytes(message.regent());
  std::optional<Ledger> ledger = DecodeLedger(message.ledger());
  if (!id || !primary || !ledger || (!regent && !message.regent().empty()) ||
      message.term() > kCounterLimit) {
    return Fail("a shard's entry is not valid");
  }
  topology.shards[*id] = {static_cast<Epoch>(message.term()), *primary, regent, std::move(*ledger)};
  return *id;
}

Result<SlotMap> DecodeSlotMap(const wire::Topology& message, const std::vector<ShardId>& shards) {
  std::vector<SlotMap::Run> runs;
  int64_t next = 0;
  for (const wire::Topology::SlotRun& run : message.slots()) {
    const auto range = SlotRange::FromNumbers(next, next + run.length() - 1);
    if (!range || run.shard() > shards.size() || run.version() > kCounterLimit) {
      return Fail("the entry for slot {} is not valid", next);
    }
    SlotClaim claim{.version = static_cast<Epoch>(run.version())};
    if (run.shard() > 0) claim.shard = shards[run.shard() - 1];
    runs.push_back({*range, claim});
    next += run.length();
  }
  if (std::cmp_not_equal(next, kSlotCount)) return Fail("there is no entry for slot {}", next);
  return SlotMap(runs);
}

uint64_t Hashed(const wire::Topology& message) {
  const std::string bytes = message.SerializeAsString();
  return XXH3_64bits(bytes.data(), bytes.size());
}

}  // namespace

void Encode(const Topology& topology, wire::Topology& message) {
  message.set_cluster_id(topology.cluster_id.bytes());
  for (const auto& [id, record] : topology.nodes) {
    wire::Topology::Node& node = *message.add_nodes();
    node.set_id(id.bytes());
    node.set_revision(record.revision);
    node.set_shard(record.shard.bytes());
    node.set_ip(record.address.ip);
    node.set_port(record.address.port);
    node.set_tls_port(record.address.tls_port);
    node.set_bus_port(record.address.bus_port);
    node.set_admin_port(record.address.admin_port);
    node.set_incarnation(record.incarnation);
    node.set_host_name(record.address.host_name);
    node.set_human_name(record.address.human_name);
    node.set_zone(record.address.zone);
  }
  for (const auto& [id, incarnation] : topology.forgotten) {
    wire::Topology::Tombstone& tombstone = *message.add_forgotten();
    tombstone.set_id(id.bytes());
    tombstone.set_incarnation(incarnation);
  }

  std::map<ShardId, uint32_t> positions;
  for (const auto& [id, record] : topology.shards) {
    wire::Topology::Shard& shard = *message.add_shards();
    shard.set_id(id.bytes());
    shard.set_term(Number(record.term));
    shard.set_primary(record.primary.bytes());
    if (record.regent) shard.set_regent(record.regent->bytes());
    shard.set_ledger(EncodeLedger(record.ledger));
    positions[id] = message.shards_size();
  }

  for (const auto& [range, claim] : topology.slots.runs()) {
    wire::Topology::SlotRun& run = *message.add_slots();
    run.set_length(static_cast<uint32_t>(range.size()));
    run.set_version(Number(claim.version));
    if (claim.shard) run.set_shard(positions.at(*claim.shard));
  }
}

Result<Topology> Decode(const wire::Topology& message, Topology::Extent extent) {
  const auto cluster_id = ClusterId::FromBytes(message.cluster_id());
  if (!cluster_id) return Fail("the cluster's id is not valid");
  if ((message.nodes().empty() && extent == Topology::Extent::kWhole) ||
      std::cmp_greater(message.nodes_size(), kNodeLimit)) {
    return Fail("a cluster has from 1 to {} nodes, not {}", kNodeLimit, message.nodes_size());
  }

  Topology topology{.cluster_id = *cluster_id};
  for (const wire::Topology::Node& node : message.nodes()) {
    if (const Status decoded = DecodeNode(node, topology); !decoded) return decoded.error();
  }

  std::vector<ShardId> shards;
  for (const wire::Topology::Shard& shard : message.shards()) {
    const Result<ShardId> id = DecodeShard(shard, topology);
    if (!id) return id.error();
    shards.push_back(*id);
  }
  for (const wire::Topology::Tombstone& tombstone : message.forgotten()) {
    const auto id = NodeId::FromBytes(tombstone.id());
    if (!id || tombstone.incarnation() > kCounterLimit)
      return Fail("a forgotten node's entry is not valid");
    topology.forgotten[*id] = tombstone.incarnation();
  }
  for (const auto& [id, node] : topology.nodes) {
    if (topology.HasForgotten(id, node.incarnation))
      return Fail("node {} is both there and forgotten", id.ToString());
    if (!topology.shards.contains(node.shard)) return Fail("node {} has no shard", id.ToString());
  }

  auto slots = DecodeSlotMap(message, shards);
  if (!slots) return slots.error();
  topology.slots = std::move(*slots);
  return topology;
}

uint64_t DigestOf(const Topology& topology) {
  wire::Topology message;
  Encode(topology, message);
  return Hashed(message);
}

EncodedState EncodeStateFile(const SavedState& state) {
  wire::ClusterState message;
  message.set_node_id(state.myself.bytes());
  Encode(state.topology, *message.mutable_topology());
  for (const auto& [shard, ballot] : state.votes) {
    wire::ClusterState::Vote& vote = *message.add_votes();
    vote.set_shard(shard.bytes());
    vote.set_term(Number(ballot.term));
    vote.set_candidate(ballot.candidate.bytes());
  }
  return {SealState(kStateFormat, message.SerializeAsString()), Hashed(message.topology())};
}

Result<SavedState> DecodeStateFile(std::string_view file) {
  const auto payload = UnsealState(file, kStateFormat);
  if (!payload) return payload.error();
  wire::ClusterState message;
  if (!message.ParseFromString(std::string(*payload))) return Fail("is not a cluster's state file");

  auto topology = Decode(message.topology());
  if (!topology) return Fail("is damaged: {}", topology.error().message);
  const auto myself = NodeId::FromBytes(message.node_id());
  if (!myself || !topology->nodes.contains(*myself)) {
    return Fail("is damaged: it does not say which node it belongs to");
  }
  SavedState state{*myself, std::move(*topology)};
  for (const wire::ClusterState::Vote& vote : message.votes()) {
    const auto shard = ShardId::FromBytes(vote.shard());
    const auto candidate = NodeId::FromBytes(vote.candidate());
    if (!shard || !candidate || vote.term() > kCounterLimit)
      return Fail("is damaged: a vote is not valid");
    state.votes[*shard] = {static_cast<Epoch>(vote.term()), *candidate};
  }
  return state;
}

}  // namespace shoal::cluster
