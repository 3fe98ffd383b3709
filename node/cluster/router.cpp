#include "node/cluster/router.h"
#include "node/cluster/migration/slot_orders.h"

namespace shoal::cluster {

Router::Router(const Member& member, const ClusterSettings& settings, const Clock& clock)
    : member_(member), settings_(settings), clock_(clock) {}

void Router::Refresh() {
  const Membership& membership = member_.membership();
  const Topology& topology = membership.current();
  is_primary_ = membership.is_primary();
  own_ = topology.slots.OwnedBy(membership.own_shard());
  covered_ = {};
  for (const auto& [range, claim] : topology.slots.runs()) {
    if (claim.shard && topology.PrimaryOf(*claim.shard)) covered_.Add(range);
  }
  open_ = {};
  for (const auto& [slot, opening] : membership.ledger().openings) open_.Add(slot);
  has_slots_ = !covered_.empty();
  is_fully_covered_ = covered_.size() == kSlotCount;
}

void Router::ReviewFailures() {
  const Membership& membership = member_.membership();
  const std::vector<NodeId> lost = member_.detector().Lost();
  has_lost_shard_ = std::ranges::any_of(membership.roster().seats, [&](const ShardRecord* seat) {
    return std::ranges::binary_search(lost, seat->primary);
  });
}

void Router::ReviewStanding() {
  standing_end_ = member_.gossip().is_caught_up() ? member_.majority_end() : SteadyTime::min();
}

Status Router::Admit(const Keys& keys) const {
  const Slot slot = keys.first_slot;
  if (!covered_.Contains(slot)) return Error("CLUSTERDOWN Hash slot not served");
  if (!keys.in_one_slot) return Error("CROSSSLOT Keys in request don't hash to the same slot");
  const bool is_up = keys.are_under_way || IsUp();
  if (!is_up && keys.are_channels) {
    if (!settings_.allows_shard_channels_when_down) return Error("CLUSTERDOWN The cluster is down");
  } else if (!is_up) {
    if (!settings_.allows_reads_when_down) return Error("CLUSTERDOWN The cluster is down");
    if (keys.written)
      return Error("CLUSTERDOWN The cluster is down and only accepts read commands");
  }
  if (IsOpen(slot) && is_primary_) {
    if (std::optional<Status> verdict = AdmitToOpenSlot(keys)) return *verdict;
  }
  const Membership& membership = member_.membership();
  if (keys.are_moved &&
      (membership.ledger().SlotsInJobs() | member_.exporter().pending()).Contains(slot))
    return Error("ERR " + BeingMovedWhole(slot).message);
  if (own_.Contains(slot) && (is_primary_ || !keys.need_primary)) return {};
  // The request will wait, and then be routed anew.
  if (member_.importer().promised().Contains(slot)) return {};

  const Topology& topology = membership.current();
  const std::optional<ShardId>& owner = topology.slots.At(slot).shard;
  SHOAL_CHECK(owner.has_value());
  return Redirect("MOVED", keys, topology.shards.at(*owner).primary);
}

std::optional<Status> Router::AdmitToOpenSlot(const Keys& keys) const {
  const Slot slot = keys.first_slot;
  const Membership& membership = member_.membership();
  const auto [state, other] = membership.ledger().openings.at(slot);
  const auto [some_are_here, some_are_missing, are_several] = keys.presence;
  const Error torn("TRYAGAIN Multiple keys request during rehashing of slot");
  if (keys.are_moved) return Status();

  if (!own_.Contains(slot)) {
    if (state != Opening::State::kImporting || !keys.is_asking) return std::nullopt;
    return are_several && some_are_missing ? torn : Status();
  }
  const Topology& topology = membership.current();
  if (state != Opening::State::kMigrating || !some_are_missing || !topology.shards.contains(other))
    return std::nullopt;
  const std::optional<NodeId> target = topology.PrimaryOf(other);
  if (!target) return std::nullopt;
  return some_are_here ? torn : Redirect("ASK", keys, *target);
}

Error Router::Redirect(std::string_view kind, const Keys& keys, const NodeId& node) const {
  const NodeAddress& address = member_.membership().current().nodes.at(node).address;
  return Fail("{} {} {}:{}", kind, keys.first_slot.number(),
              EndpointOf(address.ip, address.host_name).value_or(""),
              address.PortFor(keys.uses_tls));
}

std::optional<std::string> Router::EndpointOf(const std::string& ip,
                                              const std::string& host_name) const {
  if (settings_.endpoint_type == EndpointType::kIp) return ip;
  if (settings_.endpoint_type == EndpointType::kUnknown) return std::nullopt;
  return host_name.empty() ? "?" : host_name;
}

}  // namespace shoal::cluster
