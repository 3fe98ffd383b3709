// The way into a cluster during work that outlasts any one node: the node that the operator named
// and, once that has told of them, all the others.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "clusterctl/calls/node_client.h"
#include "clusterctl/plans/plan.h"

namespace shoal::ctl {

struct Picture {
  Layout layout;
  ClusterReport report;
};

class Contacts {
 public:
  Contacts(Target first, Access access) : targets_{std::move(first)}, access_(std::move(access)) {}

  // From the first contact that answers, and is not one that has been dropped.
  Outcome<Survey> Ask();
  Outcome<Picture> Look();
  // Waits for the timeout at most for the nodes to agree, as a plan needs them to.
  Outcome<Picture> LookAgreed();

  // For a node that is leaving.
  void Drop(const std::string& node_id) { dropped_.insert(node_id); }

 private:
  std::vector<Target> targets_;
  Access access_;
  std::set<std::string> members_;  // Empty before the first answer.
  std::set<std::string> dropped_;
};

// The node that leads the shard now, of those that it had.
Outcome<Observation> FindPrimary(const Shard& shard, const Access& access);

// Of the slots of the layout's working primaries.
Outcome<SlotLoads> WeighSlots(const Layout& layout, const Access& access);

// As Layout::Identify, and also by any other address or name at which the node answers.
Outcome<std::string> IdentifyNode(const Layout& layout, const std::string& name,
                                  const Access& access);

}  // namespace shoal::ctl
