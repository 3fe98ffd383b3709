#include "node/cluster/cluster_commands.h"

#include "node/cluster/cluster.h"
#include "node/cluster/cluster_reports.h"
#include "node/engine/call.h"

namespace shoal::cluster {
namespace {

constexpr int64_t kLastSlot = kSlotCount - 1;

void RefuseOutsideCluster(Call& call) {
  call.reply.Error("ERR This instance has cluster support disabled");
}

template <auto Function>
Handler InCluster(Cluster* cluster) {
  return cluster != nullptr ? With<Function>(*cluster) : RefuseOutsideCluster;
}

void MyId(const Cluster& cluster, Call& call) {
  call.reply.Bulk(cluster.membership().myself().ToString());
}

void MyShardId(const Cluster& cluster, Call& call) {
  call.reply.Bulk(cluster.membership().own_shard().ToString());
}

void KeySlot(const Cluster& /*cluster*/, Call& call) {
  call.reply.Integer(Slot::OfKey(call.args.Take<Bytes>()).number());
}

void CountKeysInSlot(const Cluster& /*cluster*/, Call& call) {
  const auto slot = Slot::FromNumber(call.args.Take<int64_t>());
  if (call.RejectBadArguments()) return;
  if (!slot) return call.reply.Error("ERR Invalid slot");
  call.reply.Count(call.db.store().CountIn(*slot));
}

void GetKeysInSlot(const Cluster& /*cluster*/, Call& call) {
  const auto [number, limit] = call.args.Take<int64_t, int64_t>();
  if (call.RejectBadArguments()) return;
  const auto slot = Slot::FromNumber(number);
  if (!slot || limit < 0) return call.reply.Error("ERR Invalid slot or number of keys");

  const std::vector<const Entry*> entries = call.db.EntriesIn(*slot, limit);
  call.reply.Array(entries.size());
  for (const Entry* entry : entries) call.reply.Bulk(entry->key());
}

enum class SlotList : uint8_t { kSingles, kRanges };

SlotSet TakeSlots(Call& call, SlotList form) {
  if (form == SlotList::kRanges && call.args.remaining() % 2 != 0) {
    call.args.Reject(WrongArgumentCount(call.command));
  }
  const auto take = [&] {
    return call.args.TakeBetween(0, kLastSlot, "ERR Invalid or out of range slot");
  };
  SlotSet slots;
  while (call.args.More()) {
    const int64_t first = take();
    const int64_t last = form == SlotList::kRanges ? take() : first;
    if (first > last) {
      call.args.Reject(
          fmt::format("ERR start slot number {} is greater than end slot number {}", first, last));
    }
    for (int64_t number = first; number <= last && !call.args.error(); ++number) {
      if (slots.Contains(Slot::Wrapping(number))) {
        call.args.Reject(fmt::format("ERR Slot {} specified multiple times", number));
      }
      slots.Add(Slot::Wrapping(number));
    }
  }
  return slots;
}

void Report(resp::ReplyWriter& reply, const Status& status) {
  status ? reply.Ok() : reply.Error("ERR " + status.error().message);
}

// Outside a transaction, the reply waits until the change is in the state file.
template <Status (Cluster::*Change)(const SlotSet&, Cluster::Done), SlotList Form>
void ChangeSlots(Cluster& cluster, Call& call) {
  const SlotSet slots = TakeSlots(call, Form);
  if (call.RejectBadArguments()) return;
  if (!call.may_wait) return Report(call.reply, (cluster.*Change)(slots, [](const Status&) {}));

  std::ignore = (cluster.*Change)(slots, [later = call.Suspend()](const Status& status) {
    later.Resume([&](resp::ReplyWriter& reply) { Report(reply, status); });
  });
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
  using enum SlotList;
  constexpr CommandFlags kChanges = kAdmin | kStale | kNoAsyncLoading;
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
      {"cluster|keyslot", InCluster<KeySlot>(cluster), 3, kStale, acl::kImplied, kNoKeys, "key",
       "Gives a key's slot."},
      {"cluster|countkeysinslot", InCluster<CountKeysInSlot>(cluster), 3, kStale, acl::kImplied,
       kNoKeys, "slot", "Counts this node's keys in a slot."},
      {"cluster|getkeysinslot", InCluster<GetKeysInSlot>(cluster), 4, kStale, acl::kImplied,
       kNoKeys, "slot count", "Names some of this node's keys in a slot.", tip::kRandom},
      {"cluster|addslots", InCluster<ChangeSlots<&Cluster::AddSlots, kSingles>>(cluster), -3,
       kChanges, acl::kImplied, kNoKeys, "slot [slot ...]", "Takes slots that have no owner."},
      {"cluster|addslotsrange", InCluster<ChangeSlots<&Cluster::AddSlots, kRanges>>(cluster), -4,
       kChanges, acl::kImplied, kNoKeys, "first last [first last ...]",
       "Takes ranges of slots that have no owner."},
      {"cluster|delslots", InCluster<ChangeSlots<&Cluster::DeleteSlots, kSingles>>(cluster), -3,
       kChanges, acl::kImplied, kNoKeys, "slot [slot ...]",
       "Leaves slots without an owner, on all nodes."},
      {"cluster|delslotsrange", InCluster<ChangeSlots<&Cluster::DeleteSlots, kRanges>>(cluster), -4,
       kChanges, acl::kImplied, kNoKeys, "first last [first last ...]",
       "Leaves ranges of slots without an owner, on all nodes."},
      {"cluster|meet", InCluster<Meet>(cluster), -4, kChanges, acl::kImplied, kNoKeys,
       "ip port [bus-port]", "Joins this node and another in one cluster."},
      Help("cluster|help"),
  });
}

}  // namespace shoal::cluster
