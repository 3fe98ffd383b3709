#include "node/admin/node_admin.h"

#include "common/base/version.h"
#include "common/net/tls.h"
#include "node/admin/admin_replies.h"
#include "node/cluster/cluster.h"
#include "node/cluster/migration/slot_orders.h"
#include "node/engine/engine.h"
#include "node/keyspace/memory_limit.h"
#include "node/net/connection.h"
#include "node/replication/replication.h"
#include "node/scripting/function_libraries.h"

namespace shoal {
namespace {

constexpr size_t kLongestLockText = 256;
constexpr Milliseconds kLongestLock{60'000};

void Describe(const cluster::Cluster& cluster, const net::TlsSettings& tls,
              admin::ClusterView& view) {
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
    member.set_port(node.address.PortFor(tls.secures_admin()));
    member.set_migrate_port(node.address.PortFor(tls.secures_cluster));
    member.set_bus_port(node.address.bus_port);
    member.set_admin_port(node.address.admin_port);
    member.set_zone(node.address.zone);
    member.set_host_name(node.address.host_name);
    member.set_linked(cluster.StatusOf(id).linked);
    member.set_suspected(cluster.StatusOf(id).suspicion != cluster::Suspicion::kNone);
    member.set_failed(cluster.member().detector().HasFailed(id));
    member.set_term(Number(topology.shards.at(node.shard).term));
    member.set_primary(topology.IsPrimary(id));
    if (member.primary()) WriteSlots(by_shard.at(node.shard).ranges, *member.mutable_slots());
  }
  for (const auto& [slot, opening] : cluster.membership().ledger().openings) {
    admin::OpenSlot& open = *view.add_open_slots();
    open.set_slot(slot.number());
    open.set_state(static_cast<admin::OpenSlot::State>(opening.state));
    open.set_shard_id(opening.other.ToString());
  }
}

Status CheckDispensable(const cluster::Topology& topology, const cluster::NodeId& node) {
  const auto found = topology.nodes.find(node);
  if (found == topology.nodes.end() || topology.MembersOf(found->second.shard).size() > 1)
    return {};
  const cluster::ShardId& shard = found->second.shard;
  if (const size_t count = topology.slots.OwnedBy(shard).size(); count > 0)
    return Fail("node {} is the last of a shard that has {}", node.ToString(),
                Counted(count, "slot"));
  return cluster::IsTargetOfJob(topology, shard)
             ? Fail("slots are on their way to node {}", node.ToString())
             : Status();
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

void NodeAdmin::GetStatus(const admin::GetStatusRequest& /*request*/,
                          const Respond<admin::NodeStatus>& respond) {
  const size_t hidden_keys = with_.node.keyspace.CountHidden();
  admin::NodeStatus status;
  status.set_version(std::string(ShoalVersion()));
  status.set_keys(with_.node.keyspace.key_count() - hidden_keys);
  status.set_loading(with_.node.keyspace.is_loading());
  status.set_offset(with_.node.replication.stream().end());
  status.set_used_memory(with_.node.memory.Measure().allocated);
  status.set_max_memory(with_.node.memory.limit());
  status.set_clients(with_.node.engine.clients().all().size());
  status.set_commands(with_.node.engine.executor().statistics().commands);
  status.set_bytes_in(with_.network.bytes_read);
  status.set_bytes_out(with_.network.bytes_written);
  for (const auto& [name, library] : with_.libraries.all())
    (*status.mutable_libraries())[name] = library.digest;
  if (cluster_ != nullptr) {
    Describe(*cluster_, with_.policy.tls.settings(), *status.mutable_cluster());
    status.mutable_cluster()->set_hidden_keys(hidden_keys);
  }
  if (with_.node.replication.upstream().primary())
    Describe(with_.node.replication, *status.mutable_upstream());
  respond(std::move(status));
}

void NodeAdmin::AddSlots(const admin::AddSlotsRequest& request,
                         const Respond<admin::AddSlotsReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const auto slots = ReadSlots(request.slots());
  if (!slots) return respond(slots.error());
  std::ignore = cluster_->AddSlots(*slots, Acknowledge(respond));
}

void NodeAdmin::Meet(const admin::MeetRequest& request, const Respond<admin::MeetReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const auto ip = net::NormalizeIp(request.ip());
  const auto port = net::ToPort(request.bus_port());
  if (!ip || net::IsWildcard(*ip) || !port) {
    return respond(Invalid(fmt::format("{} and {} are not a node's IP address and bus port",
                                       Quoted(request.ip()), request.bus_port())));
  }
  const auto own_ip = net::NormalizeIp(request.own_ip());
  if (!request.own_ip().empty() && (!own_ip || net::IsWildcard(*own_ip))) {
    return respond(Invalid(fmt::format("{} is not a node's IP address", Quoted(request.own_ip()))));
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
    return respond(Invalid(fmt::format("{} is not a node's id", Quoted(request.primary_id()))));
  }
  std::ignore = cluster_->Replicate(*primary, Acknowledge(respond));
}

void NodeAdmin::FailOverShard(const admin::FailOverShardRequest& request,
                              const Respond<admin::FailOverShardReply>& respond) {
  using enum cluster::FailoverMode;
  constexpr std::array kModes{kPlanned, kForce, kTakeOver};  // In the order of the request's.
  if (cluster_ == nullptr) return respond(NotInCluster());
  if (!admin::FailOverShardRequest::Mode_IsValid(request.mode()))
    return respond(Invalid("the mode is not known"));
  const cluster::Cluster::Done done = Acknowledge(respond);
  if (const Status begun = cluster_->FailOver(kModes.at(request.mode()), done); !begun) done(begun);
}

void NodeAdmin::Replicate(const admin::ReplicateRequest& request,
                          const Respond<admin::ReplicateReply>& respond) {
  const auto port = net::ToPort(request.port());
  if (!IsHost(request.host()) || !port) {
    return respond(Invalid(fmt::format("{} and {} are not a server's address and port",
                                       Quoted(request.host()), request.port())));
  }
  const Result<bool> changed = with_.node.replication.Follow(net::Endpoint{request.host(), *port},
                                                             Replication::Memory::kRemember);
  if (!changed) return respond(Refused(changed.error().message));

  admin::ReplicateReply reply;
  reply.set_changed(*changed);
  with_.node.replication.WhenRemembered([respond, reply](const Status& stored) {
    if (stored) return respond(reply);
    respond(Refused("the node is a replica now, but would not be after a restart: " +
                    stored.error().message));
  });
}

void NodeAdmin::Forget(const admin::ForgetNodeRequest& request,
                       const Respond<admin::ForgetNodeReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const auto node = cluster::NodeId::FromString(request.node_id());
  if (!node)
    return respond(Invalid(fmt::format("{} is not a node's id", Quoted(request.node_id()))));
  const auto forget = [&](cluster::Membership& membership) {
    const Status dispensable = CheckDispensable(membership.current(), *node);
    return dispensable ? membership.Forget(*node) : dispensable;
  };
  std::ignore = cluster_->Change(forget, Acknowledge(respond));
}

void NodeAdmin::Reset(const admin::ResetRequest& /*request*/,
                      const Respond<admin::ResetReply>& respond) {
  if (cluster_ == nullptr) return respond(NotInCluster());
  const cluster::Membership& membership = cluster_->membership();
  if (membership.is_primary() && membership.roster().has_seat)
    return respond(Refused("the node is a primary that has slots"));
  if (const Status dispensable = CheckDispensable(membership.current(), membership.myself());
      !dispensable)
    return respond(Refused(dispensable.error().message));
  std::ignore = cluster_->Reset(cluster::Cluster::Identity::kKept, Acknowledge(respond));
}

void NodeAdmin::Lock(const admin::LockRequest& request, const Respond<admin::LockReply>& respond) {
  const Milliseconds span(request.milliseconds());
  if (request.token().empty() || span > kLongestLock ||
      std::max(request.token().size(), request.purpose().size()) > kLongestLockText) {
    return respond(Invalid(
        fmt::format("a lock needs a token, lasts at most {} ms, and has texts of at most {} bytes",
                    kLongestLock.count(), kLongestLockText)));
  }
  const SteadyTime now = with_.node.clock.Steady();
  if (now < lock_end_ && lock_.token() != request.token())
    return respond(Refused("somebody else is at work on the node: " + Printable(lock_.purpose())));
  lock_ = request;
  lock_end_ = now + span;
  respond(admin::LockReply());
}

// NOLINTNEXTLINE(readability-make-member-function-const): all handlers have one form.
void NodeAdmin::GetLibrary(const admin::GetLibraryRequest& request,
                           const Respond<admin::LibraryCode>& respond) {
  const auto found = with_.libraries.all().find(request.name());
  if (found == with_.libraries.all().end())
    return respond(Refused("there is no library " + Quoted(request.name())));
  admin::LibraryCode reply;
  reply.set_code(found->second.code);
  respond(std::move(reply));
}

void NodeAdmin::AddLibrary(const admin::LibraryCode& request,
                           const Respond<admin::AddLibraryReply>& respond) {
  const Result<bool> added =
      with_.libraries.AddMissing({request.code()}, scripting::FunctionLibraries::Policy::kAppend);
  if (!added) return respond(Refused(added.error().message));
  if (!*added) return respond(Refused("the node is holding writes back; try again"));
  with_.node.persistence.aof().Flush(Acknowledge(respond));
}

}  // namespace shoal
