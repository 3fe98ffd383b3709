#include "node/cluster/cluster_reports.h"

#include <algorithm>

#include "node/cluster/cluster.h"
#include "node/engine/call.h"
#include "node/engine/info.h"

namespace shoal::cluster {
namespace {

// A node that has met no other does not know its address, but the client has just used one.
const std::string& IpFor(const Call& call, const NodeAddress& address) {
  return address.ip.empty() ? call.client.local_ip : address.ip;
}

int64_t ToUnixMilliseconds(const Clock& clock, std::optional<SteadyTime> time) {
  if (!time) return 0;
  const auto age = std::chrono::duration_cast<Microseconds>(clock.Steady() - *time);
  return UnixMilliseconds(ToWallTime(clock.Wall() - age));
}

// Each with its primary first.
std::map<ShardId, std::vector<NodeId>> MembersByShard(const Topology& topology) {
  std::map<ShardId, std::vector<NodeId>> by_shard;
  for (const auto& [id, node] : topology.nodes) {
    std::vector<NodeId>& members = by_shard[node.shard];
    members.insert(topology.IsPrimary(id) ? members.begin() : members.end(), id);
  }
  return by_shard;
}

std::string DescribeNode(const Cluster& cluster, const Call& call, const NodeId& id,
                         const Topology::ShardSlots& slots) {
  const Topology& topology = cluster.membership().current();
  const NodeRecord& node = topology.nodes.at(id);
  const NodeAddress& address = node.address;
  const PeerStatus status = cluster.StatusOf(id);
  const std::optional<NodeId> primary = topology.PrimaryOf(node.shard);

  std::string flags = id == cluster.membership().myself() ? "myself," : "";
  flags += id == primary ? "master" : "slave";
  if (cluster.member().detector().HasFailed(id)) {
    flags += ",fail";
  } else if (status.suspicion != Suspicion::kNone) {
    flags += ",fail?";
  }
  std::string line =
      fmt::format("{} {}:{}@{}{} {} {} {} {} {} {}", id.ToString(), IpFor(call, address),
                  address.PortFor(call.client.uses_tls), address.bus_port,
                  address.host_name.empty() ? "" : "," + address.host_name, flags,
                  primary && id != primary ? primary->ToString() : "-",
                  ToUnixMilliseconds(cluster.clock(), status.unanswered_since),
                  ToUnixMilliseconds(cluster.clock(), status.last_answer), Number(slots.epoch),
                  status.linked ? "connected" : "disconnected");
  if (id != primary) return line;
  for (const SlotRange range : slots.ranges) line += ' ' + ToString(range);
  if (id != cluster.membership().myself()) return line;

  for (const auto& [slot, opening] : cluster.membership().ledger().openings) {
    const auto other = topology.shards.find(opening.other);
    if (opening.state == Opening::State::kStranded || other == topology.shards.end()) continue;
    line += fmt::format(" [{}-{}-{}]", slot.number(),
                        opening.state == Opening::State::kMigrating ? '>' : '<',
                        other->second.primary.ToString());
  }
  return line;
}

// The names that are not the endpoint come after the id.
void WriteSlotServer(const Cluster& cluster, Call& call, const NodeId& id) {
  const NodeAddress& address = cluster.membership().current().nodes.at(id).address;
  const std::string& ip = IpFor(call, address);
  const std::optional<std::string> endpoint = cluster.router().EndpointOf(ip, address.host_name);
  call.reply.Array(4);
  endpoint ? call.reply.Bulk(*endpoint) : call.reply.Null();
  call.reply.Integer(address.PortFor(call.client.uses_tls));
  call.reply.Bulk(id.ToString());

  const bool adds_ip = endpoint != ip;
  const bool adds_name = !address.host_name.empty() && endpoint != address.host_name;
  call.reply.Map((adds_ip ? 1 : 0) + (adds_name ? 1 : 0));
  if (adds_ip) call.reply.Field("ip", ip);
  if (adds_name) call.reply.Field("hostname", address.host_name);
}

void WriteShardMember(const Cluster& cluster, Call& call, const NodeId& id) {
  const Topology& topology = cluster.membership().current();
  const NodeAddress& address = topology.nodes.at(id).address;
  const std::string& ip = IpFor(call, address);
  const PeerStatus status = cluster.StatusOf(id);
  const bool is_primary = topology.IsPrimary(id);
  std::string_view health = !is_primary && status.lacks_data ? "loading" : "online";
  if (cluster.member().detector().HasFailed(id)) health = "fail";

  call.reply.Map(7 + (address.port != 0 && address.tls_port != 0 ? 1 : 0) +
                 (address.host_name.empty() ? 0 : 1) + (address.zone.empty() ? 0 : 1));
  call.reply.Field("id", id.ToString());
  if (address.port != 0) call.reply.Field("port", address.port);
  if (address.tls_port != 0) call.reply.Field("tls-port", address.tls_port);
  call.reply.Field("ip", ip);
  call.reply.Field("endpoint", cluster.router().EndpointOf(ip, address.host_name).value_or(""));
  if (!address.host_name.empty()) call.reply.Field("hostname", address.host_name);
  call.reply.Field("role", is_primary ? "master" : "replica");
  call.reply.Field("replication-offset", status.offset);
  call.reply.Field("health", health);
  if (!address.zone.empty()) call.reply.Field("availability-zone", address.zone);
}

}  // namespace

void ReportInfo(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  const auto by_shard = topology.SlotsByShard();
  size_t assigned = 0;
  size_t suspected = 0;
  size_t failed = 0;
  for (const auto& [shard, members] : MembersByShard(topology)) {
    size_t count = 0;
    for (const SlotRange range : by_shard.at(shard).ranges) count += range.size();
    assigned += count;
    const std::optional<NodeId> primary = topology.PrimaryOf(shard);
    if (!primary || cluster.member().detector().HasFailed(*primary)) {
      failed += count;
    } else if (cluster.StatusOf(*primary).suspicion != Suspicion::kNone) {
      suspected += count;
    }
  }

  InfoFields fields;
  fields.Add("cluster_state", cluster.router().IsUp() ? "ok" : "fail");
  fields.Add("cluster_slots_assigned", assigned);
  fields.Add("cluster_slots_ok", assigned - suspected - failed);
  fields.Add("cluster_slots_pfail", suspected);
  fields.Add("cluster_slots_fail", failed);
  fields.Add("cluster_known_nodes", topology.nodes.size());
  fields.Add("cluster_size", cluster.membership().roster().seats.size());
  fields.Add("cluster_current_epoch", Number(topology.HighestEpoch()));
  fields.Add("cluster_my_epoch", Number(by_shard.at(cluster.membership().own_shard()).epoch));
  fields.Add("cluster_stats_messages_sent", cluster.gossip().traffic().sent);
  fields.Add("cluster_stats_messages_received", cluster.gossip().traffic().received);
  const auto [sent, received, dropped] = cluster.publish_traffic();
  // As in Redis, a kind of message is listed once there has been one.
  if (sent > 0) fields.Add("cluster_stats_messages_publish_sent", sent);
  if (received > 0) fields.Add("cluster_stats_messages_publish_received", received);
  if (dropped > 0) fields.Add("cluster_stats_messages_publish_dropped", dropped);
  fields.Add("cluster_topology_digest",
             fmt::format("{:016x}", cluster.membership().stored_digest()));
  call.reply.Verbatim(fields.text());
}

void ReportNodes(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  const auto by_shard = topology.SlotsByShard();
  std::string text;
  for (const auto& [id, node] : topology.nodes)
    text += DescribeNode(cluster, call, id, by_shard.at(node.shard)) + '\n';
  call.reply.Verbatim(text);
}

void ReportReplicas(const Cluster& cluster, Call& call, const NodeId& primary) {
  const Topology& topology = cluster.membership().current();
  const ShardId& shard = topology.nodes.at(primary).shard;
  const Topology::ShardSlots slots = topology.SlotsByShard().at(shard);
  std::vector<std::string> lines;
  for (const NodeId& id : topology.MembersOf(shard)) {
    if (id != primary) lines.push_back(DescribeNode(cluster, call, id, slots));
  }
  call.reply.Bulks(lines);
}

// Clients read from any replica that is listed, so only those are that can answer.
void ReportSlots(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  const auto by_shard = topology.SlotsByShard();
  auto servers = MembersByShard(topology);
  std::map<Slot, std::pair<Slot, ShardId>> by_first_slot;
  for (auto& [shard, members] : servers) {
    if (!topology.IsPrimary(members.front())) continue;
    std::erase_if(members, [&](const NodeId& id) {
      return !topology.IsPrimary(id) &&
             (cluster.member().detector().HasFailed(id) || cluster.StatusOf(id).lacks_data);
    });
    for (const SlotRange range : by_shard.at(shard).ranges)
      by_first_slot[range.first] = {range.last, shard};
  }

  call.reply.Array(by_first_slot.size());
  for (const auto& [first, rest] : by_first_slot) {
    const auto& [last, shard] = rest;
    call.reply.Array(2 + servers.at(shard).size());
    call.reply.Integer(first.number());
    call.reply.Integer(last.number());
    for (const NodeId& id : servers.at(shard)) WriteSlotServer(cluster, call, id);
  }
}

void ReportShards(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  const auto by_shard = topology.SlotsByShard();
  const auto members_by_shard = MembersByShard(topology);
  call.reply.Array(members_by_shard.size());
  for (const auto& [shard, members] : members_by_shard) {
    const std::vector<SlotRange>& ranges = by_shard.at(shard).ranges;
    call.reply.Map(2);
    call.reply.Bulk("slots");
    call.reply.Array(2 * ranges.size());
    for (const SlotRange range : ranges) {
      call.reply.Integer(range.first.number());
      call.reply.Integer(range.last.number());
    }
    call.reply.Bulk("nodes");
    call.reply.Array(members.size());
    for (const NodeId& id : members) WriteShardMember(cluster, call, id);
  }
}

void ReportLinks(const Cluster& cluster, Call& call) {
  const std::vector<Gossip::LinkReport> links = cluster.gossip().OpenLinks();
  call.reply.Array(links.size());
  for (const Gossip::LinkReport& link : links) {
    const auto queued = static_cast<int64_t>(cluster.bus().QueuedBytesOf(link.id));
    call.reply.Map(6);
    call.reply.Field("direction", link.is_outbound ? "to" : "from");
    call.reply.Field("node", link.peer.ToString());
    call.reply.Field("create-time", ToUnixMilliseconds(cluster.clock(), link.began));
    call.reply.Field("events", queued > 0 ? "rw" : "r");
    call.reply.Field("send-buffer-allocated", queued);
    call.reply.Field("send-buffer-used", queued);
  }
}

}  // namespace shoal::cluster
