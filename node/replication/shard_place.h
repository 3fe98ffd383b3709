// A node's place in a cluster, which then decides its role. Nodes and shards go by their ids.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "common/net/address.h"

namespace shoal {

struct ShardPlace {
  std::string node;
  std::string shard;
  std::set<std::string> mates;  // The shard's other nodes.
  std::string primary;
  // None if this node is the primary. Without a port if the shard has lost it.
  std::optional<net::Endpoint> primary_address;

  bool operator==(const ShardPlace&) const = default;
};

}  // namespace shoal
