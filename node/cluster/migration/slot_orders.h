// What an operator can ask of a primary about its slots: to move them whole, or to open them for
// Redis's way. The two ways never touch one slot at once.
#pragma once

#include <cstdint>

#include "common/base/result.h"
#include "node/cluster/membership.h"

namespace shoal::cluster {

// That the node is the primary of a shard that has the job.
Status CheckJob(const Membership& membership, JobId id);
Status StartJob(Membership& membership, Job job);
Status LimitJob(Membership& membership, JobId id, uint64_t bytes_per_second);
Status CancelJob(Membership& membership, JobId id);
Status DismissJob(Membership& membership, JobId id);

// The forms of CLUSTER SETSLOT. The errors are Redis's, where it has one.
struct SlotInHand {
  Slot slot;
  bool has_keys;  // Here, hidden or not.
};
Status OpenForExport(Membership& membership, SlotInHand subject, const NodeId& target);
Status OpenForImport(Membership& membership, SlotInHand subject, const NodeId& source);
Status CloseSlot(Membership& membership, SlotInHand subject);
Status GiveSlot(Membership& membership, SlotInHand subject, const NodeId& owner);

Error BeingMovedWhole(Slot slot);
// Whether a running job of any shard is bound for this one.
bool IsTargetOfJob(const Topology& topology, const ShardId& shard);

}  // namespace shoal::cluster
