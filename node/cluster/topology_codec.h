// A topology to protobuf and back. What comes back has been checked in full, since it may come from
// a damaged file or from a stranger.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/base/result.h"
#include "node/cluster/topology.h"

namespace shoal::wire {
class Topology;
}  // namespace shoal::wire

namespace shoal::cluster {

// Of the nodes, and apart from them of those that are forgotten.
inline constexpr size_t kNodeLimit = 16384;

void Encode(const Topology& topology, wire::Topology& message);
Result<Topology> Decode(const wire::Topology& message,
                        Topology::Extent extent = Topology::Extent::kWhole);

// The same on every node whose topology is the same.
uint64_t DigestOf(const Topology& topology);

struct Ballot {
  Epoch term{};
  NodeId candidate;

  bool operator==(const Ballot&) const = default;
};

// A node's last vote in each shard whose term has not caught up with that.
using Ballots = std::map<ShardId, Ballot>;

// What a node keeps across a restart.
struct SavedState {
  NodeId myself;
  Topology topology;
  Ballots votes;
};

// The whole state file. An error completes the sentence "The file ...".
struct EncodedState {
  std::string file;
  uint64_t digest;  // Of its topology.
};
EncodedState EncodeStateFile(const SavedState& state);
Result<SavedState> DecodeStateFile(std::string_view file);

}  // namespace shoal::cluster
