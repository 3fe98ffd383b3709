// A survey, weighed: which nodes are failing, and whose word counts. A node that is cut off
// suspects all the others and has an old view, so nothing that it says is held against them.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "clusterctl/model/observation.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

// Points into the survey.
struct Evidence {
  struct Node {
    std::string name;
    const MemberObservation* observed;
    const admin::Member* member;          // As the reference knows it, if it does.
    const Observation* own_word;          // Null unless it answered as itself.
    std::vector<std::string> suspecters;  // By name.
    bool failed = false;

    bool is_failing() const { return failed || !suspecters.empty(); }
    bool is_witness() const { return own_word != nullptr && !is_failing(); }
  };

  // Null for a shard that has none.
  const Node* PrimaryOf(const std::string& shard_id) const;
  // Its id, if the survey does not have it.
  std::string NameOf(const std::string& id) const;

  std::map<std::string, Node> nodes;  // By id.
  const Observation* reference;       // The first node, unless that is failing.
  // Of each shard by its primary's word or, failing that, by a replica's.
  std::vector<admin::Migration> jobs;
  SlotSet moving;  // The slots of those that run.
};

Evidence Weigh(const Survey& survey);

Problem MakeProblem(const char* kind, const std::string& node, const std::string& message);
void AddProblem(ClusterReport& report, const char* kind, const std::string& node,
                const std::string& message);

void AddWarning(ClusterReport& report, const char* kind, const std::string& node,
                const std::string& message);

// In order, and only the first few of many.
std::string ListNames(std::vector<std::string> names);
// As ranges, and only the first few of many.
std::string ListSlots(const SlotSet& slots);

}  // namespace shoal::ctl
