// A bus frame to a message, at a bounded cost: an entry of two bytes takes forty times that once
// parsed, so the entries are counted first.
#pragma once

#include <cstddef>
#include <string_view>

#include "common/base/result.h"
#include "common/slots/slot.h"
#include "node/cluster/topology_codec.h"

namespace shoal::wire {
class BusMessage;
}  // namespace shoal::wire

namespace shoal::cluster {

// The nodes, tombstones, shards and slot runs of the largest topology, and room for the fields
// around them.
inline constexpr size_t kFrameEntryLimit = (3 * kNodeLimit) + kSlotCount + 64;

Status ParseFrame(std::string_view frame, wire::BusMessage& message);
// The same bound, for a ledger, which travels as bytes.
bool HasFewEntries(std::string_view ledger);

}  // namespace shoal::cluster
