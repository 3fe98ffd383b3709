// What a node said when it was asked for its status. Plans and diagnoses are made from these.
#pragma once

#include <string>
#include <vector>

#include "clusterctl/model/failure.h"
#include "clusterctl/model/target.h"
#include "common/base/clock.h"
#include "common/slots/slot_set.h"
#include "proto/node_admin.pb.h"

namespace shoal::ctl {

using FailoverMode = admin::FailOverShardRequest::Mode;

struct Observation {
  Target target;
  std::string ip;  // At which it answered.
  admin::NodeStatus status;
  std::vector<admin::Migration> jobs;  // Of its shard, from just before the status.
  SteadyTime at;

  const admin::ClusterView& view() const { return status.cluster(); }
  // The node's own entry in its view.
  const admin::Member& self() const;
  // In its view, or null.
  const admin::Member* Find(const std::string& id) const;
  const admin::Member* PrimaryOf(const std::string& shard_id) const;
  // Whether it is a replica that has synced and is following its primary.
  bool is_linked() const { return status.upstream().state() == "connected"; }
};

// A member of the cluster, as the first node knows it and as it answered for itself.
struct MemberObservation {
  admin::Member member;
  Target target;
  Outcome<Observation> answer;

  // Null unless it answered, and as the node that was expected.
  const Observation* own_word() const {
    return answer && answer->view().node_id() == member.id() ? &*answer : nullptr;
  }
};

struct Survey {
  Observation first;
  std::vector<MemberObservation> members;  // The first node is one of them.
};

Target TargetOf(const admin::Member& member);
// Why a replica is not linked to its primary.
std::string WhyUnlinked(const admin::NodeStatus& replica);

using SlotRanges = google::protobuf::RepeatedPtrField<admin::SlotRange>;

SlotSet ToSlotSet(const SlotRanges& ranges);
void Encode(SlotRange range, admin::SlotRange& message);
void Encode(const SlotSet& slots, SlotRanges& ranges);

inline bool IsRunning(const admin::Migration& job) {
  return job.state() == admin::Migration::RUNNING;
}

}  // namespace shoal::ctl
