#include "node/admin/node_admin.h"

#include "common/base/version.h"
#include "node/admin/allocator.h"
#include "node/cluster/cluster.h"
#include "node/engine/client.h"
#include "node/replication/replication.h"

namespace shoal {
namespace {

using Kind = AdminError::Kind;

AdminError NotInCluster() {
  return {Kind::kRefused, "the node is not in cluster mode; start it with cluster-enabled yes"};
}

template <typename Reply>
cluster::Cluster::Done Acknowledge(const Respond<Reply>& respond) {
  return [respond](const Status& status) {
    status ? respond(Reply()) : respond(AdminError{Kind::kRefused, status.error().message});
  };
}

void Describe(const cluster::Cluster& cluster, admin::ClusterView& view) {
  const cluster::Topology& topology = cluster.membership().current();
  view.set_cluster_id(topology.cluster_id.ToString());
  view.set_node_id(cluster.membership().myself().ToString());
  view.set_serving(cluster.router().IsUp());
  view.set_state_file_error(cluster.store_error());

  const auto by_shard = topology.SlotsByShard();
  for (const auto& [id, node] : topology.nodes) {
    admin::Member& member = *view.add_members();
    member.set_id(id.ToString());
    member.set_shard_id(node.shard.ToString());
    member.set_ip(node.address.ip);
    member.set_port(node.address.port);
    member.set_bus_port(node.address.bus_port);
    member.set_admin_port(node.address.admin_port);
    member.set_zone(node.address.zone);
    member.set_host_name(node.address.host_name);
    member.set_linked(cluster.StatusOf(id).linked);
    member.set_suspected(cluster.StatusOf(id).suspicion != cluster::Suspicion::kNone);
    member.set_failed(cluster.member().detector().HasFailed(id));
    member.set_term(Number(topology.shards.at(node.shard).term));
    member.set_primary(topology.IsPrimary(id));
    if (!member.primary()) continue;
    for (const SlotRange range : by_shard.at(node.shard).ranges) {
      admin::SlotRange& slots = *member.add_slots();
      slots.set_first(range.first.number());
      slots.set_last(range.last.number());
    }
  }
}

void Describe(const Replication& replication, admin::Upstream& view) {
  const Upstream& upstream = replication.upstream();
  const auto [host, port] = upstream.primary().value_or(net::Endpoint());
  view.set_host(host);
  view.set_port(port);
  view.set_state(std::string(upstream.state_name()));
  view.set_error(upstream.last_error());
  view.set_offset(replication.stream().end());
  if (const SyncAttempt* sync = upstream.full_sync()) {
    view.set_sync_received(sync->received_bytes());
    view.set_sync_total(sync->total_bytes());
  }
}

}  // namespace

NodeAdmin::NodeAdmin(Keyspace& keyspace, const Clients& clients, Replication& replication,
                     cluster::Cluster* cluster)
    : keyspace_(keyspace), clients_(clients), replication_(replication), cluster_(cluster) {}

void NodeAdmin::GetStatus(const admin::GetStatusRequest& /*request*/,
                          const Respond<admin::NodeStatus>& respond) {
  admin::NodeStatus status;
  status.set_version(std::string(ShoalVersion()));
  status.set_keys(keyspace_.key_count());
  status.set_loading(keyspace_.is_loading());
  status.set_offset(replication_.stream().end());
  status.set_used_memory(AllocatedBytes());
  status.set_clients(clients_.all().size());
  if (cluster_ != nullptr) Describe(*cluster_, *status.mutable_cluster());
  if (replication_.upstream().primary()) Describe(replication_, *status.mutable_upstream());
  respond(std::move(status));
}

void NodeAdmin::AddSlots(const admin::AddSlotsRequest& request,
                         const Respond<admin::AddSlotsReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  SlotSet slots;
  for (const admin::SlotRange& wanted : request.slots()) {
    const auto range = SlotRange::FromNumbers(wanted.first(), wanted.last());
    if (!range) {
      return respond(AdminError{Kind::kInvalidRequest,
                                fmt::format("{}-{} is not a range of slots, which are 0 to {}",
                                            wanted.first(), wanted.last(), kSlotCount - 1)});
    }
    slots.Add(*range);
  }
  if (slots.empty()) return respond(AdminError{Kind::kInvalidRequest, "no slots are named"});
  std::ignore =
      cluster_->Change([&](cluster::Membership& membership) { return membership.AddSlots(slots); },
                       Acknowledge(respond));
}

void NodeAdmin::Meet(const admin::MeetRequest& request, const Respond<admin::MeetReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const auto ip = net::NormalizeIp(request.ip());
  const auto port = net::ToPort(request.bus_port());
  if (!ip || net::IsWildcard(*ip) || !port) {
    return respond(AdminError{Kind::kInvalidRequest,
                              fmt::format("{} and {} are not a node's IP address and bus port",
                                          Quoted(request.ip()), request.bus_port())});
  }
  const auto own_ip = net::NormalizeIp(request.own_ip());
  if (!request.own_ip().empty() && (!own_ip || net::IsWildcard(*own_ip))) {
    return respond(AdminError{Kind::kInvalidRequest, fmt::format("{} is not a node's IP address",
                                                                 Quoted(request.own_ip()))});
  }
  const cluster::Cluster::Done done = Acknowledge(respond);
  const Status begun = cluster_->Meet({*ip, *port}, cluster::Gossip::Patience::kOneAttempt, done,
                                      own_ip.value_or(""));
  if (!begun) done(begun);
}

void NodeAdmin::JoinShard(const admin::JoinShardRequest& request,
                          const Respond<admin::JoinShardReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const auto primary = cluster::NodeId::FromString(request.primary_id());
  if (!primary) {
    return respond(AdminError{Kind::kInvalidRequest,
                              fmt::format("{} is not a node's id", Quoted(request.primary_id()))});
  }
  std::ignore = cluster_->Replicate(*primary, Acknowledge(respond));
}

void NodeAdmin::FailOverShard(const admin::FailOverShardRequest& request,
                              const Respond<admin::FailOverShardReply>& respond) {
  using enum cluster::FailoverMode;
  constexpr std::array kModes{kPlanned, kForce, kTakeOver};  // In the order of the request's.
  if (cluster_ == nullptr) return respond(NotInCluster());
  if (!admin::FailOverShardRequest::Mode_IsValid(request.mode()))
    return respond(AdminError{Kind::kInvalidRequest, "the mode is not known"});
  const cluster::Cluster::Done done = Acknowledge(respond);
  if (const Status begun = cluster_->FailOver(kModes.at(request.mode()), done); !begun) done(begun);
}

void NodeAdmin::Replicate(const admin::ReplicateRequest& request,
                          const Respond<admin::ReplicateReply>& respond) {
  const auto port = net::ToPort(request.port());
  if (!IsHost(request.host()) || !port) {
    return respond(AdminError{Kind::kInvalidRequest,
                              fmt::format("{} and {} are not a server's address and port",
                                          Quoted(request.host()), request.port())});
  }
  const Result<bool> changed =
      replication_.Follow(net::Endpoint{request.host(), *port}, Replication::Memory::kRemember);
  if (!changed) return respond(AdminError{Kind::kRefused, changed.error().message});

  admin::ReplicateReply reply;
  reply.set_changed(*changed);
  replication_.WhenRemembered([respond, reply](const Status& stored) {
    if (stored) return respond(reply);
    respond(AdminError{
        Kind::kRefused,
        "the node is a replica now, but would not be after a restart: " + stored.error().message});
  });
}

}  // namespace shoal
