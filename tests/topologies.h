// Builds ids and topologies for tests.
#pragma once

#include <string>

#include "node/cluster/topology_codec.h"

namespace shoal::test {

// Ids order as their numbers do.
template <typename Id>
Id IdOf(uint64_t number) {
  const auto id = Id::FromBytes(fmt::format("{:020}", number));
  SHOAL_CHECK(id.has_value());
  return *id;
}

inline SlotSet Slots(size_t first, size_t last) {
  return SlotSet(SlotRange{Slot::Wrapping(first), Slot::Wrapping(last)});
}

// A new node, all of whose ids are made from the number.
inline cluster::SavedState NewNode(uint64_t number, const cluster::NodeAddress& address) {
  using namespace cluster;
  return {IdOf<NodeId>(number), Topology::OfLoneNode(IdOf<ClusterId>(number), IdOf<NodeId>(number),
                                                     IdOf<ShardId>(number), address)};
}

}  // namespace shoal::test
