// What the protocols of failover have in common.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/base/random.h"
#include "node/cluster/gossip.h"

namespace shoal::cluster {

// The node's data, as replication has it.
struct DataStanding {
  bool is_loading = false;
  bool is_in_script = false;  // It may be changing, and nothing can stop that or act on it.
  bool is_ready = false;      // It is loaded, and not held back for being older than a replica's.
  bool is_in_step = false;    // It is that of a replication stream, up to the offset.
  int64_t offset = 0;
  std::optional<NodeId> linked_to;  // The primary that it follows, while the link is up.
  Milliseconds link_silence{};      // By which that is overdue.
  // The replicas that have more than this primary since its restart, once all have had their say.
  // The one with most comes first.
  std::vector<NodeId> ahead;
};

struct Situation {
  Membership& membership;
  Gossip& gossip;
  const ClusterSettings& settings;
  const DataStanding& data;
  const SteadyTime& now;
  Random& random;
  std::vector<std::string>& frames_to_itself;

  const NodeId& myself() const { return membership.myself(); }
  const Topology& topology() const { return membership.current(); }
  const Roster& roster() const { return membership.roster(); }
  // Of the node's own shard.
  Epoch term() const { return membership.leadership().term; }

  bool Suspects(const NodeId& node) const {
    return gossip.StatusOf(node).suspicion != Suspicion::kNone;
  }

  // Whose word a seat's vote needs besides its primary's; mostly nobody's.
  std::optional<NodeId> RegentOf(const ShardRecord& seat) const {
    return seat.regent && topology().nodes.contains(*seat.regent) ? seat.regent : std::nullopt;
  }
  bool IsTrueOfMajority(FunctionRef<bool(const NodeId& voter)> holds) const;

  // To a peer, or to this node.
  void Send(const NodeId& node, const wire::BusMessage& message) const;

  // For the log.
  std::string NameOf(const NodeId& node) const;

  template <typename... Arguments>
  void Note(fmt::format_string<Arguments...> format, Arguments&&... arguments) const {
    gossip.Note(fmt::format(format, std::forward<Arguments>(arguments)...));
  }
};

}  // namespace shoal::cluster
