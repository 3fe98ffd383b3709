#include "node/cluster/cluster_commands.h"

#include "node/cluster/cluster.h"
#include "node/cluster/cluster_reports.h"
#include "node/cluster/command_replies.h"
#include "node/cluster/slot_commands.h"
#include "node/engine/call.h"

namespace shoal::cluster {
namespace {

void MyId(const Cluster& cluster, Call& call) {
  call.reply.Bulk(cluster.membership().myself().ToString());
}

void MyShardId(const Cluster& cluster, Call& call) {
  call.reply.Bulk(cluster.membership().own_shard().ToString());
}

void SaveConfig(Cluster& cluster, Call& call) {
  ChangeMembership(cluster, call, [](Membership& membership) {
    membership.Touch();
    return Status();
  });
}

void SetConfigEpoch(Cluster& cluster, Call& call) {
  const auto epoch = call.args.Take<int64_t>();
  if (epoch < 0 || std::cmp_greater(epoch, kCounterLimit / 2))
    call.args.Reject(fmt::format("ERR Invalid config epoch specified: {}", epoch));
  ChangeMembership(cluster, call, [&](Membership& membership) {
    return membership.SetFirstTerm(static_cast<Epoch>(epoch));
  });
}

void BumpEpoch(Cluster& cluster, Call& call) {
  bool is_bumped = false;
  const auto renew = [&](Membership& membership) {
    is_bumped = membership.RenewClaims();
    return Status();
  };
  std::ignore = cluster.Change(renew, [](const Status&) {});
  const Membership& membership = cluster.membership();
  const Epoch epoch = membership.current().SlotsByShard().at(membership.own_shard()).epoch;
  call.reply.Simple(fmt::format("{} {}", is_bumped ? "BUMPED" : "STILL", Number(epoch)));
}

enum class Nodes : uint8_t { kMembers, kAlsoForgotten };

NodeId TakeNode(const Cluster& cluster, ArgumentCursor& args, Nodes known = Nodes::kMembers) {
  const Topology& topology = cluster.membership().current();
  const auto text = args.Take<Bytes>();
  const std::optional<NodeId> id = NodeId::FromString(text);
  if (id && (topology.nodes.contains(*id) ||
             (known == Nodes::kAlsoForgotten && topology.forgotten.contains(*id))))
    return *id;
  args.Reject(fmt::format("ERR Unknown node {}", Echoed(text)));
  return {};
}

// A replica that leaves its shard, by this or by RESET, drops its keys. That is no effect for
// others to repeat.
void Replicate(Cluster& cluster, Call& call) {
  const NodeId primary = TakeNode(cluster, call.args);
  if (call.RejectBadArguments()) return;
  ReportChange(call,
               [&](Cluster::Done done) { return cluster.Replicate(primary, std::move(done)); });
  call.effect_replaced = true;
}

void ListReplicas(const Cluster& cluster, Call& call) {
  const NodeId primary = TakeNode(cluster, call.args);
  if (call.RejectBadArguments()) return;
  if (!cluster.membership().current().IsPrimary(primary))
    return call.reply.Error("ERR The specified node is not a master");
  ReportReplicas(cluster, call, primary);
}

void CountFailureReports(const Cluster& cluster, Call& call) {
  const NodeId node = TakeNode(cluster, call.args);
  if (!call.RejectBadArguments()) call.reply.Count(cluster.member().detector().CountReports(node));
}

// Scripts send it to every node, and most have heard by then.
void Forget(Cluster& cluster, Call& call) {
  const NodeId node = TakeNode(cluster, call.args, Nodes::kAlsoForgotten);
  ChangeMembership(cluster, call, [&](Membership& membership) { return membership.Forget(node); });
}

void Reset(Cluster& cluster, Call& call) {
  if (call.args.remaining() > 1) return call.reply.Error(WrongSubcommandSyntax(call));
  const bool is_hard = call.args.More() && call.args.TakeEither("HARD", "SOFT");
  if (call.RejectBadArguments()) return;

  ReportChange(call, [&](Cluster::Done done) {
    return cluster.Reset(is_hard ? Cluster::Identity::kNew : Cluster::Identity::kKept,
                         std::move(done));
  });
  call.effect_replaced = true;
}

// As in Redis, OK means only that the node will try.
void FailOver(Cluster& cluster, Call& call) {
  if (call.args.remaining() > 1) return call.reply.Error(WrongSubcommandSyntax(call));
  FailoverMode mode = FailoverMode::kPlanned;
  if (call.args.More())
    mode =
        call.args.TakeEither("FORCE", "TAKEOVER") ? FailoverMode::kForce : FailoverMode::kTakeOver;
  if (!call.RejectBadArguments()) Report(call.reply, cluster.FailOver(mode, [](const Status&) {}));
}

template <bool Accepts>
void AcceptReplica(const Cluster& /*cluster*/, Call& call) {
  call.client.session.accepts_replica = Accepts;
  call.reply.Ok();
}

int64_t TakePortNumber(ArgumentCursor& args, std::string_view kind) {
  const auto text = args.Take<Bytes>();
  const auto number = ParseInteger(text);
  if (!number) args.Reject(fmt::format("ERR Invalid {} port specified: {}", kind, Echoed(text)));
  return std::clamp<int64_t>(number.value_or(0), 0, INT32_MAX);
}

// As in Redis, OK means only that the node will try. The log tells of a failure.
void Meet(Cluster& cluster, Call& call) {
  const auto host = call.args.Take<Bytes>();
  const int64_t port = TakePortNumber(call.args, "base");
  const int64_t bus_port =
      call.args.More() ? TakePortNumber(call.args, "bus") : port + net::kBusPortOffset;
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;

  const auto ip = net::NormalizeIp(host);
  const auto valid_bus_port = net::ToPort(bus_port);
  if (!ip || net::IsWildcard(*ip) || !net::ToPort(port) || !valid_bus_port) {
    return call.reply.Error(Fail("ERR Invalid node address specified: {}:{}", Echoed(host),
                                 Echoed(call.args.all()[3])));
  }
  Report(call.reply, cluster.Meet({*ip, *valid_bus_port}, Gossip::Patience::kUntilTimeout,
                                  [](const Status&) {}));
}

}  // namespace

void AddClusterCommands(CommandTable& table, Cluster* cluster) {
  using namespace flag;
  table.Add({
      Container("cluster", "Shows and changes the cluster."),
      {"cluster|info", InCluster<ReportInfo>(cluster), 2, kStale, acl::kImplied, kNoKeys, "",
       "Gives the cluster's state, as this node sees it.", tip::kRandom},
      {"cluster|nodes", InCluster<ReportNodes>(cluster), 2, kStale, acl::kImplied, kNoKeys, "",
       "Describes the nodes, one to a line.", tip::kRandom},
      {"cluster|slots", InCluster<ReportSlots>(cluster), 2, kAnyTime, acl::kImplied, kNoKeys, "",
       "Gives each range of slots with the nodes that serve it.", tip::kRandom},
      {"cluster|shards", InCluster<ReportShards>(cluster), 2, kAnyTime, acl::kImplied, kNoKeys, "",
       "Gives each shard with its slots and nodes.", tip::kRandom},
      {"cluster|myid", InCluster<MyId>(cluster), 2, kStale, acl::kImplied, kNoKeys, "",
       "Gives this node's id."},
      {"cluster|myshardid", InCluster<MyShardId>(cluster), 2, kStale, acl::kImplied, kNoKeys, "",
       "Gives the id of this node's shard.", tip::kRandom},
      {"cluster|meet", InCluster<Meet>(cluster), -4, kChanges, acl::kImplied, kNoKeys,
       "ip port [bus-port]", "Joins this node and another in one cluster."},
      {"cluster|forget", InCluster<Forget>(cluster), 3, kChanges, acl::kImplied, kNoKeys, "node-id",
       "Removes a node from the cluster, on all nodes and until it is reset."},
      {"cluster|reset", InCluster<Reset>(cluster), -2, kAdmin | kStale | kNoScript, acl::kImplied,
       kNoKeys, "[HARD | SOFT]",
       "Leaves the cluster. A replica drops its keys; HARD takes a new id."},
      {"cluster|replicate", InCluster<Replicate>(cluster), 3, kChanges, acl::kImplied, kNoKeys,
       "node-id", "Makes this node a replica of a primary."},
      {"cluster|replicas", InCluster<ListReplicas>(cluster), 3, kAdmin | kStale, acl::kImplied,
       kNoKeys, "node-id", "Describes a primary's replicas, as CLUSTER NODES does.", tip::kRandom},
      {"cluster|slaves", InCluster<ListReplicas>(cluster), 3, kAdmin | kStale, acl::kImplied,
       kNoKeys, "node-id", "CLUSTER REPLICAS.", tip::kRandom},
      {"cluster|failover", InCluster<FailOver>(cluster), -2, kChanges, acl::kImplied, kNoKeys,
       "[FORCE | TAKEOVER]", "Has this replica take over from its primary."},
      {"cluster|count-failure-reports", InCluster<CountFailureReports>(cluster), 3, kAdmin | kStale,
       acl::kImplied, kNoKeys, "node-id",
       "Counts the other primaries that have told this node that they suspect that one.",
       tip::kRandom},
      {"cluster|links", InCluster<ReportLinks>(cluster), 2, kStale, acl::kImplied, kNoKeys, "",
       "Describes the bus links to and from this node.", tip::kRandom},
      {"cluster|set-config-epoch", InCluster<SetConfigEpoch>(cluster), 3, kChanges, acl::kImplied,
       kNoKeys, "epoch", "Sets the first term of a node that has met no other."},
      {"cluster|bumpepoch", InCluster<BumpEpoch>(cluster), 2, kChanges, acl::kImplied, kNoKeys, "",
       "Has this shard's claim to its slots outrank all others.", tip::kRandom},
      {"cluster|saveconfig", InCluster<SaveConfig>(cluster), 2, kChanges, acl::kImplied, kNoKeys,
       "", "Writes the state file again."},
  });
  AddSlotCommands(table, cluster);
  table.Add({
      Help("cluster|help"),
      {"readonly", InCluster<AcceptReplica<true>>(cluster), 1, kAnyTime | kFast, acl::kConnection,
       kNoKeys, "", "Lets this connection read from a replica in a cluster."},
      {"readwrite", InCluster<AcceptReplica<false>>(cluster), 1, kAnyTime | kFast, acl::kConnection,
       kNoKeys, "", "Undoes READONLY."},
  });
}

}  // namespace shoal::cluster
