#include "node/cluster/router.h"

namespace shoal::cluster {

Router::Router(const Membership& membership, const ClusterSettings& settings)
    : membership_(membership), settings_(settings) {
  Refresh();
}

void Router::Refresh() {
  const SlotMap& slots = membership_.current().slots;
  own_ = slots.OwnedBy(membership_.own_shard());
  covered_ = slots.Owned();
  covered_count_ = covered_.size();
}

Status Router::Admit(const Keys& keys) const {
  const Slot slot = keys.first_slot;
  if (!covered_.Contains(slot)) return Error("CLUSTERDOWN Hash slot not served");
  if (!keys.in_one_slot) return Error("CROSSSLOT Keys in request don't hash to the same slot");
  if (!IsUp() && keys.are_channels) {
    if (!settings_.allows_shard_channels_when_down) return Error("CLUSTERDOWN The cluster is down");
  } else if (!IsUp()) {
    if (!settings_.allows_reads_when_down) return Error("CLUSTERDOWN The cluster is down");
    if (keys.written)
      return Error("CLUSTERDOWN The cluster is down and only accepts read commands");
  }
  if (own_.Contains(slot)) return {};

  const Topology& topology = membership_.current();
  const std::optional<ShardId>& owner = topology.slots.At(slot).shard;
  SHOAL_CHECK(owner.has_value());
  const NodeAddress& address = topology.nodes.at(topology.shards.at(*owner).primary).address;
  return Fail("MOVED {} {}:{}", slot.number(), address.ip, address.port);
}

}  // namespace shoal::cluster
