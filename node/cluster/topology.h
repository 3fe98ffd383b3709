// What a node knows of its cluster: three maps whose entries carry versions. Merging keeps the
// greater of each pair of entries, so nodes that have heard the same things agree, in whatever
// order and however often they heard them.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "common/base/result.h"
#include "node/cluster/ids.h"
#include "node/cluster/slot_map.h"

namespace shoal::cluster {

struct NodeAddress {
  std::string ip;  // Empty until it is known.
  uint16_t port = 0;
  uint16_t bus_port = 0;
  uint16_t admin_port = 0;  // Zero for none.

  auto operator<=>(const NodeAddress&) const = default;
};

struct NodeRecord {
  uint64_t revision = 0;
  ShardId shard;
  NodeAddress address;

  auto operator<=>(const NodeRecord&) const = default;
};

struct ShardRecord {
  Epoch term{};
  NodeId primary;

  auto operator<=>(const ShardRecord&) const = default;
};

// Every shard and node that an entry names has an entry of its own.
struct Topology {
  ClusterId cluster_id;
  std::map<NodeId, NodeRecord> nodes;
  std::map<ShardId, ShardRecord> shards;
  SlotMap slots;

  // A cluster of one node, which has no slots.
  static Topology OfLoneNode(const ClusterId& cluster, const NodeId& node, const ShardId& shard,
                             const NodeAddress& address);

  bool is_lone() const { return nodes.size() == 1; }
  size_t entry_count() const { return nodes.size() + shards.size() + slots.runs().size(); }
  Epoch HighestEpoch() const;

  struct ShardSlots {
    std::vector<SlotRange> ranges;
    Epoch epoch{};  // The highest of the shard's term and its slots' versions.
  };
  std::map<ShardId, ShardSlots> SlotsByShard() const;

  // With another view of the same cluster.
  void Merge(const Topology& other);

  // Fails if the two are separate clusters, even of one node, that both serve some slot: joining
  // those would cost one of them its keys.
  Status CheckJoinable(const Topology& other) const;

  // With a separate cluster that is joinable, and whose versions mean nothing here. Each side keeps
  // the slots that it owns. The result wins a Merge with either side.
  void Join(const Topology& other);

  bool operator==(const Topology&) const = default;
};

}  // namespace shoal::cluster
