// Whether a replica can be promoted, why an attempt failed, and when a failover is complete.
#pragma once

#include <optional>
#include <string>

#include "clusterctl/model/observation.h"

namespace shoal::ctl {

struct FailoverPlan {
  FailoverMode mode;
  std::string name;  // The replica's.
  std::string id;
  std::string shard_id;
  std::string old_primary_name;  // Both are empty if the shard has no primary.
  std::string old_primary_id;
  std::string risk;  // What the operator must agree to; empty if no write can be lost.
};

// Goes by the replica's word alone, so that a primary that hangs does not delay its replacement.
Outcome<FailoverPlan> PlanFailover(const Observation& replica, FailoverMode mode);

// The replica's refusal in clusterctl's terms, given how it stands afterwards.
Failure ExplainRefusal(const FailoverPlan& plan, const Observation& replica,
                       const Failure& refusal);

// What has yet to happen, by a survey that began at the promoted node.
std::optional<std::string> FindUnfinished(const FailoverPlan& plan, const Survey& survey);

// Whether the primary of another shard is missing. The promoted node may then serve only for a
// moment: until it finds that it has no majority, or until its vote has confirmed that failure.
bool MayStopServing(const Survey& survey);

}  // namespace shoal::ctl
