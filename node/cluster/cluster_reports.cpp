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

void WriteShardMember(Call& call, const NodeId& id, const NodeAddress& address) {
  call.reply.Map(7);
  call.reply.Field("id", id.ToString());
  call.reply.Field("port", address.port);
  call.reply.Field("ip", IpFor(call, address));
  call.reply.Field("endpoint", IpFor(call, address));
  call.reply.Field("role", "master");
  call.reply.Field("replication-offset", 0);
  call.reply.Field("health", "online");
}

}  // namespace

void ReportInfo(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  const auto by_shard = topology.SlotsByShard();
  InfoFields fields;
  fields.Add("cluster_state", cluster.router().IsUp() ? "ok" : "fail");
  fields.Add("cluster_slots_assigned", cluster.router().covered_count());
  fields.Add("cluster_slots_ok", cluster.router().covered_count());
  fields.Add("cluster_slots_pfail", 0);
  fields.Add("cluster_slots_fail", 0);
  fields.Add("cluster_known_nodes", topology.nodes.size());
  fields.Add("cluster_size", std::ranges::count_if(by_shard, [](const auto& shard) {
               return !shard.second.ranges.empty();
             }));
  fields.Add("cluster_current_epoch", Number(topology.HighestEpoch()));
  fields.Add("cluster_my_epoch", Number(by_shard.at(cluster.membership().own_shard()).epoch));
  fields.Add("cluster_stats_messages_sent", cluster.gossip().traffic().sent);
  fields.Add("cluster_stats_messages_received", cluster.gossip().traffic().received);
  const auto [sent, received, dropped] = cluster.publish_traffic();
  // As in Redis, a kind of message is listed once there has been one.
  if (sent > 0) fields.Add("cluster_stats_messages_publish_sent", sent);
  if (received > 0) fields.Add("cluster_stats_messages_publish_received", received);
  if (dropped > 0) fields.Add("cluster_stats_messages_publish_dropped", dropped);
  call.reply.Verbatim(fields.text());
}

void ReportNodes(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  const auto by_shard = topology.SlotsByShard();
  std::string text;
  for (const auto& [id, node] : topology.nodes) {
    const PeerStatus status = cluster.gossip().StatusOf(id);
    const auto& [ranges, epoch] = by_shard.at(node.shard);
    text += fmt::format("{} {}:{}@{} {} - {} {} {} {}", id.ToString(), IpFor(call, node.address),
                        node.address.port, node.address.bus_port,
                        id == cluster.membership().myself() ? "myself,master" : "master",
                        ToUnixMilliseconds(cluster.clock(), status.unanswered_ping),
                        ToUnixMilliseconds(cluster.clock(), status.last_answer), Number(epoch),
                        status.linked ? "connected" : "disconnected");
    for (const SlotRange range : ranges) text += ' ' + ToString(range);
    text += '\n';
  }
  call.reply.Verbatim(text);
}

void ReportSlots(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  std::map<Slot, std::pair<Slot, NodeId>> by_first_slot;
  for (const auto& [shard, slots] : topology.SlotsByShard()) {
    for (const SlotRange range : slots.ranges) {
      by_first_slot[range.first] = {range.last, topology.shards.at(shard).primary};
    }
  }

  call.reply.Array(by_first_slot.size());
  for (const auto& [first, rest] : by_first_slot) {
    const auto& [last, primary] = rest;
    const NodeAddress& address = topology.nodes.at(primary).address;
    call.reply.Array(3);
    call.reply.Integer(first.number());
    call.reply.Integer(last.number());
    call.reply.Array(4);
    call.reply.Bulk(IpFor(call, address));
    call.reply.Integer(address.port);
    call.reply.Bulk(primary.ToString());
    call.reply.Map(0);
  }
}

void ReportShards(const Cluster& cluster, Call& call) {
  const Topology& topology = cluster.membership().current();
  call.reply.Array(topology.shards.size());
  for (const auto& [shard, slots] : topology.SlotsByShard()) {
    call.reply.Map(2);
    call.reply.Bulk("slots");
    call.reply.Array(2 * slots.ranges.size());
    for (const SlotRange range : slots.ranges) {
      call.reply.Integer(range.first.number());
      call.reply.Integer(range.last.number());
    }
    const NodeId& primary = topology.shards.at(shard).primary;
    call.reply.Bulk("nodes");
    call.reply.Array(1);
    WriteShardMember(call, primary, topology.nodes.at(primary).address);
  }
}

}  // namespace shoal::cluster
