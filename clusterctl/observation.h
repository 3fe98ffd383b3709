// What a node said when it was asked for its status. Plans and diagnoses are made from these.
#pragma once

#include <string>
#include <vector>

#include "clusterctl/failure.h"
#include "clusterctl/target.h"
#include "common/slots/slot_set.h"
#include "proto/node_admin.pb.h"

namespace shoal::ctl {

struct Observation {
  Target target;
  std::string ip;  // At which it answered.
  admin::NodeStatus status;

  const admin::ClusterView& view() const { return status.cluster(); }
  // The node's own entry in its view.
  const admin::Member& self() const;
};

// A member of the cluster, as the first node knows it and as it answered for itself.
struct MemberObservation {
  admin::Member member;
  Target target;
  Outcome<Observation> answer;
};

struct Survey {
  Observation first;
  std::vector<MemberObservation> members;  // The first node is one of them.
};

SlotSet ToSlotSet(const google::protobuf::RepeatedPtrField<admin::SlotRange>& ranges);
void Encode(SlotRange range, admin::SlotRange& message);

}  // namespace shoal::ctl
