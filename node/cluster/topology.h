// What a node knows of its cluster: maps whose entries carry versions. Merging keeps the
// greater of each pair of entries, so nodes that have heard the same things agree, in whatever
// order and however often they heard them.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "common/base/result.h"
#include "common/net/address.h"
#include "node/cluster/ids.h"
#include "node/cluster/ledger.h"
#include "node/cluster/slot_map.h"

namespace shoal::cluster {

struct NodeAddress {
  std::string ip;     // Empty until it is known.
  uint16_t port = 0;  // Zero if it has only the one for TLS.
  uint16_t bus_port = 0;
  uint16_t admin_port = 0;  // Zero for none.
  // These three may be empty.
  std::string host_name;
  std::string human_name;
  std::string zone;
  uint16_t tls_port = 0;  // Zero for none.

  uint16_t PortFor(bool uses_tls) const { return net::ChoosePort(uses_tls, port, tls_port); }

  auto operator<=>(const NodeAddress&) const = default;
};

inline constexpr size_t kLongestLabel = 64;

// Whether the text will do as a zone or a name for people: short, printable, and one word.
bool IsLabel(std::string_view text);
bool IsHostNameOrEmpty(const std::string& text);

struct NodeRecord {
  uint64_t incarnation = 0;  // Raised by a reset.
  uint64_t revision = 0;
  ShardId shard;
  NodeAddress address;

  auto operator<=>(const NodeRecord&) const = default;
};

struct ShardRecord {
  Epoch term{};
  NodeId primary;
  // The predecessor, until a majority has stored this record. Meanwhile the shard's vote counts
  // only if both give it, so a majority by this record is one by the last and by the next as well.
  std::optional<NodeId> regent;
  Ledger ledger;

  bool operator==(const ShardRecord&) const = default;
  bool operator<(const ShardRecord& other) const {
    // The regent comes first, and is then dropped.
    return std::tie(term, primary, ledger.revision, other.regent) <
           std::tie(other.term, other.primary, other.ledger.revision, regent);
  }
};

// It has an entry for just those shards that a node or a slot names.
struct Topology {
  ClusterId cluster_id;
  std::map<NodeId, NodeRecord> nodes;
  std::map<ShardId, ShardRecord> shards;
  SlotMap slots;
  std::map<NodeId, uint64_t> forgotten;  // The last incarnation that is.

  // A cluster of one node, which has no slots.
  static Topology OfLoneNode(const ClusterId& cluster, const NodeId& node, const ShardId& shard,
                             const NodeAddress& address);

  bool is_lone() const { return nodes.size() == 1; }
  size_t entry_count() const;
  Epoch HighestEpoch() const;
  // A claim that outranks those that the slots have. Where it can it shares its version with the
  // shard's latest, so that slots that move bit by bit still make few runs.
  SlotClaim ClaimFor(const SlotSet& claimed, const ShardId& shard) const;

  bool HasForgotten(const NodeId& node, uint64_t incarnation) const;
  // None if it has been forgotten, or has left the shard.
  std::optional<NodeId> PrimaryOf(const ShardId& shard) const;
  bool IsPrimary(const NodeId& node) const;
  std::vector<NodeId> MembersOf(const ShardId& shard) const;
  // Those of the shards that still have a node.
  SlotSet AssignedSlots() const;

  struct ShardSlots {
    std::vector<SlotRange> ranges;
    Epoch epoch{};  // The highest of the shard's term and its slots' versions.
  };
  std::map<ShardId, ShardSlots> SlotsByShard() const;

  enum class Extent : uint8_t { kWhole, kPart };
  enum class Change : uint8_t { kNone, kOnlyOfRoles, kAny };

  // With another view of the same cluster.
  Change Merge(const Topology& other, Extent extent = Extent::kWhole);

  // Drops forgotten nodes, and the shards that nothing names.
  void Prune();

  // Adds to this part of a topology the entries that have changed, and the shards that they name.
  void AddChanges(const Topology& before, const Topology& after);

  // Fails if the two are separate clusters, even of one node, that both serve some slot: joining
  // those would cost one of them its keys.
  Status CheckJoinable(const Topology& other) const;

  // With a separate cluster that is joinable, and whose versions mean nothing here. Each side keeps
  // the slots that it owns. The result wins a Merge with either side.
  void Join(const Topology& other);

  bool operator==(const Topology&) const = default;
};

}  // namespace shoal::cluster
