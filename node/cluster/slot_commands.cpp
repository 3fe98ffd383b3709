#include "node/cluster/slot_commands.h"

#include <algorithm>
#include <array>

#include "node/cluster/command_replies.h"
#include "node/cluster/migration/slot_orders.h"

namespace shoal::cluster {
namespace {

constexpr int64_t kLastSlot = kSlotCount - 1;
constexpr std::string_view kBadSlot = "ERR Invalid or out of range slot";

void KeySlot(const Cluster& /*cluster*/, Call& call) {
  call.reply.Integer(Slot::OfKey(call.args.Take<Bytes>()).number());
}

void CountKeysInSlot(const Cluster& /*cluster*/, Call& call) {
  const auto slot = Slot::FromNumber(call.args.Take<int64_t>());
  if (call.RejectBadArguments()) return;
  if (!slot) return call.reply.Error("ERR Invalid slot");
  call.reply.Count(call.db.CountIn(*slot));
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
  const auto take = [&] { return call.args.TakeBetween(0, kLastSlot, kBadSlot); };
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

template <SlotList Form>
void AddSlots(Cluster& cluster, Call& call) {
  const SlotSet slots = TakeSlots(call, Form);
  if (call.RejectBadArguments()) return;
  ReportChange(call, [&](Cluster::Done done) { return cluster.AddSlots(slots, std::move(done)); });
}

template <SlotList Form>
void DeleteSlots(Cluster& cluster, Call& call) {
  const SlotSet slots = TakeSlots(call, Form);
  ChangeMembership(cluster, call,
                   [&](Membership& membership) { return membership.DeleteSlots(slots); });
}

void FlushSlots(Cluster& cluster, Call& call) {
  if (call.keyspace.key_count() > 0)
    call.args.Reject("ERR DB must be empty to perform CLUSTER FLUSHSLOTS.");
  ChangeMembership(cluster, call, [&](Membership& membership) {
    return membership.is_primary() ? membership.DeleteSlots(cluster.router().own()) : Status();
  });
}

void SetSlot(Cluster& cluster, Call& call) {
  if (!cluster.membership().is_primary())
    call.args.Reject("ERR Please use SETSLOT only with masters.");
  const Slot slot = Slot::Wrapping(call.args.TakeBetween(0, kLastSlot, kBadSlot));
  const SlotInHand subject{slot, call.db.store().CountIn(slot) > 0};
  if (call.args.remaining() == 1 && call.args.TakeIf("STABLE"))
    return ChangeMembership(cluster, call,
                            [&](Membership& membership) { return CloseSlot(membership, subject); });

  decltype(&GiveSlot) change = nullptr;
  if (call.args.TakeIf("MIGRATING")) {
    change = OpenForExport;
  } else if (call.args.TakeIf("IMPORTING")) {
    change = OpenForImport;
  } else if (call.args.TakeIf("NODE")) {
    change = GiveSlot;
  }
  if (change == nullptr || call.args.remaining() != 1)
    call.args.Reject("ERR Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP");
  const auto name = call.args.Take<Bytes>();
  const NodeId node = NodeId::FromString(name).value_or(NodeId());
  if (!cluster.membership().current().nodes.contains(node)) {
    call.args.Reject(fmt::format(
        "ERR {} node {}", change == GiveSlot ? "Unknown" : "I don't know about", Echoed(name)));
  }
  if (cluster.member().importer().Incoming().Contains(slot))
    call.args.Reject("ERR " + BeingMovedWhole(slot).message);
  ChangeMembership(cluster, call,
                   [&](Membership& membership) { return change(membership, subject, node); });
}

void Ask(const Cluster& /*cluster*/, Call& call) {
  call.client.session.is_asking = true;
  call.reply.Ok();
}

void Import(Cluster& cluster, Call& call) { cluster.imports().Serve(call); }

constexpr std::array<std::string_view, 4> kMetrics{"key-count", "cpu-usec", "network-bytes-in",
                                                   "network-bytes-out"};

struct SlotFigures {
  Slot slot;
  std::array<uint64_t, kMetrics.size()> values;
};

std::vector<SlotFigures> FiguresOf(const Cluster& cluster, const Call& call, const SlotSet& slots) {
  std::vector<SlotFigures> figures;
  (slots & cluster.router().own()).ForEach([&](Slot slot) {
    const SlotTraffic& traffic = cluster.routing().TrafficOf(slot);
    figures.push_back({slot,
                       {call.db.CountIn(slot), static_cast<uint64_t>(traffic.time.count()),
                        traffic.bytes_in, traffic.bytes_out}});
  });
  return figures;
}

std::vector<SlotFigures> RankSlots(const Cluster& cluster, Call& call) {
  const std::string name = LowerCase(call.args.Take<Bytes>());
  const size_t metric = std::ranges::find(kMetrics, name) - kMetrics.begin();
  if (metric == kMetrics.size()) call.args.Reject("ERR Unrecognized sort metric for ORDERBY.");
  size_t limit = 16;
  if (call.args.TakeIfWithValue("LIMIT")) {
    limit = call.args.TakeBetween(
        1, kSlotCount, "ERR Limit has to lie in between 1 and 16384 (maximum number of slots).");
  }
  const bool ascends = call.args.More() && call.args.TakeEither("ASC", "DESC");
  if (call.args.error()) return {};

  std::vector<SlotFigures> figures = FiguresOf(cluster, call, SlotSet::All());
  std::ranges::stable_sort(figures, [&](const SlotFigures& left, const SlotFigures& right) {
    return ascends ? left.values[metric] < right.values[metric]
                   : left.values[metric] > right.values[metric];
  });
  figures.resize(std::min(figures.size(), limit));
  return figures;
}

void SlotStats(const Cluster& cluster, Call& call) {
  std::vector<SlotFigures> figures;
  if (call.args.remaining() == 3 && call.args.TakeIf("SLOTSRANGE")) {
    figures = FiguresOf(cluster, call, TakeSlots(call, SlotList::kRanges));
  } else if (call.args.TakeIf("ORDERBY")) {
    figures = RankSlots(cluster, call);
  } else {
    call.args.Reject(WrongSubcommandSyntax(call));
  }
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;

  call.reply.Array(figures.size());
  for (const auto& [slot, values] : figures) {
    call.reply.Array(2);
    call.reply.Integer(slot.number());
    call.reply.Map(kMetrics.size());
    for (size_t i = 0; i < kMetrics.size(); ++i)
      call.reply.Field(kMetrics[i], static_cast<int64_t>(values[i]));
  }
}

}  // namespace

void AddSlotCommands(CommandTable& table, Cluster* cluster) {
  using namespace flag;
  using enum SlotList;
  table.Add({
      {"cluster|keyslot", InCluster<KeySlot>(cluster), 3, kStale, acl::kImplied, kNoKeys, "key",
       "Gives a key's slot."},
      {"cluster|countkeysinslot", InCluster<CountKeysInSlot>(cluster), 3, kStale, acl::kImplied,
       kNoKeys, "slot", "Counts this node's keys in a slot."},
      {"cluster|getkeysinslot", InCluster<GetKeysInSlot>(cluster), 4, kStale, acl::kImplied,
       kNoKeys, "slot count", "Names some of this node's keys in a slot.", tip::kRandom},
      {"cluster|addslots", InCluster<AddSlots<kSingles>>(cluster), -3, kChanges, acl::kImplied,
       kNoKeys, "slot [slot ...]", "Takes slots that have no owner."},
      {"cluster|addslotsrange", InCluster<AddSlots<kRanges>>(cluster), -4, kChanges, acl::kImplied,
       kNoKeys, "first last [first last ...]", "Takes ranges of slots that have no owner."},
      {"cluster|delslots", InCluster<DeleteSlots<kSingles>>(cluster), -3, kChanges, acl::kImplied,
       kNoKeys, "slot [slot ...]", "Leaves slots without an owner, on all nodes."},
      {"cluster|delslotsrange", InCluster<DeleteSlots<kRanges>>(cluster), -4, kChanges,
       acl::kImplied, kNoKeys, "first last [first last ...]",
       "Leaves ranges of slots without an owner, on all nodes."},
      {"cluster|flushslots", InCluster<FlushSlots>(cluster), 2, kChanges, acl::kImplied, kNoKeys,
       "", "Leaves all of this node's slots without an owner."},
      {"cluster|setslot", InCluster<SetSlot>(cluster), -4, kChanges, acl::kImplied, kNoKeys,
       "slot <IMPORTING node-id | MIGRATING node-id | NODE node-id | STABLE>",
       "Opens a slot for moving key by key, gives it an owner, or closes it."},
      {"cluster|slot-stats", InCluster<SlotStats>(cluster), -4, kAnyTime, acl::kImplied, kNoKeys,
       "<SLOTSRANGE first last | ORDERBY metric [LIMIT count] [ASC | DESC]>",
       "Gives the keys and the traffic of this shard's slots.",
       "nondeterministic_output request_policy:all_shards"},
      {"cluster|import", InCluster<Import>(cluster), -3, kAdmin | kNoAuth | kNoMulti | kNoScript,
       acl::kImplied, kNoKeys, "<ticket | MARK number | END number>",
       "Begins the stream of a migration, or marks a place in it. For nodes only."},
      {"asking", InCluster<Ask>(cluster), 1, kFast, acl::kConnection, kNoKeys, "",
       "Lets the next command into a slot that is being imported."},
  });
}

}  // namespace shoal::cluster
