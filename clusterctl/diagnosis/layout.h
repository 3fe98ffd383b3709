// A cluster as plans see it: shards of nodes, with the slots that each will have once the
// migrations that are running have ended. It is a plain value, which a plan may copy and change.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "clusterctl/diagnosis/evidence.h"

namespace shoal::ctl {

struct Node {
  std::string id;
  Target target;
  net::Endpoint bus;
  std::string host_name;
  std::string zone;
  bool answers = true;      // On its admin port, and as itself. The rest is known only if it does.
  bool is_failing = false;  // To its peers.
  bool is_linked = false;   // Of a replica.
  uint64_t keys = 0;
  int64_t offset = 0;
  uint64_t used_memory = 0;
  uint64_t max_memory = 0;
  uint32_t migrate_port = 0;

  std::string name() const { return target.ToString(); }
  const std::string& host() const { return bus.host; }
  bool works() const { return answers && !is_failing; }
};

struct Shard {
  std::string id;
  std::vector<Node> nodes;  // At least one, and the primary first.
  bool has_primary = true;
  SlotSet slots;
  std::vector<admin::OpenSlot> open_slots;

  const Node& primary() const { return nodes.front(); }
  std::span<const Node> replicas() const { return std::span(nodes).subspan(has_primary ? 1 : 0); }
  bool works() const { return has_primary && primary().works(); }
};

struct Layout {
  std::string cluster_id;
  std::vector<Shard> shards;  // In the order of their slots.
  std::vector<admin::Migration> jobs;

  // These are null for an unknown id.
  const Shard* FindShard(std::string_view shard_id) const;
  const Shard* ShardOf(std::string_view node_id) const;
  const Node* FindNode(std::string_view node_id) const;
  // Of its primary or, if it is unknown, by its id.
  std::string NameOfShard(const std::string& shard_id) const;

  // By address, by id, or by a prefix of one id alone.
  Outcome<const Node*> Identify(std::string_view name) const;

  std::vector<Node> AllNodes() const;
  SlotSet Uncovered() const;
  SlotSet Moving() const;
  SlotSet Open() const;

  // Equal for two layouts if what was planned for one fits the other.
  std::string Shape() const;
};

Layout LayOut(const Evidence& evidence);

// By its own word, as for a node that has yet to join.
Node ToNode(const Observation& observation);

Job DescribeJob(const Layout& layout, const admin::Migration& migration);

}  // namespace shoal::ctl
