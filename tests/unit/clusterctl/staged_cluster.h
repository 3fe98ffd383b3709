// A healthy cluster as its nodes would describe it, for a test to spoil. Node N is 10.0.0.N:7000.
// The first nodes are the primaries, and the others follow them in turn.
#pragma once

#include <set>
#include <vector>

#include "clusterctl/plans/create_plan.h"

namespace shoal::test {

class StagedCluster {
 public:
  StagedCluster(int shards, int node_count) {
    for (int number = 0; number < node_count; ++number) {
      ctl::Observation& node = nodes.emplace_back(Lone(number));
      admin::ClusterView& view = *node.status.mutable_cluster();
      view.set_serving(true);
      view.clear_members();
      for (int other = 0; other < node_count; ++other) {
        admin::Member& member = *view.add_members() = Lone(other).self();
        member.set_shard_id(fmt::format("shard{}", other % shards));
        member.set_primary(other < shards);
        if (other < shards) ctl::Encode(ctl::EvenShare(other, shards), *member.add_slots());
      }
      if (number >= shards) Link(number).set_state("connected");
    }
  }

  // As it is before it has met any other.
  static ctl::Observation Lone(int number) {
    const std::string ip = fmt::format("10.0.0.{}", number);
    ctl::Observation node{.target = {{ip, kPort}}, .ip = ip};
    admin::Member& self = *node.status.mutable_cluster()->add_members();
    self.set_id(fmt::format("id{}", number));
    self.set_shard_id(fmt::format("shard{}", number));
    self.set_ip(ip);
    self.set_port(kPort);
    self.set_bus_port(kPort + 10000);
    self.set_linked(true);
    self.set_primary(true);
    node.status.mutable_cluster()->set_node_id(self.id());
    return node;
  }

  admin::ClusterView& View(int viewer) { return *nodes[viewer].status.mutable_cluster(); }
  admin::Member& Seen(int viewer, int member) { return *View(viewer).mutable_members(member); }
  admin::Upstream& Link(int replica) { return *nodes[replica].status.mutable_upstream(); }

  void Suspect(int viewer, int member, bool has_failed = false) {
    Seen(viewer, member).set_linked(false);
    Seen(viewer, member).set_suspected(true);
    Seen(viewer, member).set_failed(has_failed);
  }

  // In one node's view.
  void Swap(int viewer, int primary, int replica) {
    Seen(viewer, primary).set_primary(false);
    Seen(viewer, replica).set_primary(true);
    Seen(viewer, replica).mutable_slots()->Swap(Seen(viewer, primary).mutable_slots());
    for (const int mate : {primary, replica}) Seen(viewer, mate).set_term(1);
  }

  ctl::Survey SurveyFrom(int first) const {
    ctl::Survey survey{.first = nodes[first]};
    for (int number = 0; number < std::ssize(nodes); ++number) {
      const admin::Member* member = survey.first.Find(Lone(number).self().id());
      if (member == nullptr) continue;
      survey.members.push_back({*member, nodes[number].target, nodes[number]});
      if (dead.contains(number))
        survey.members.back().answer = ctl::Failure{ctl::ExitCode::kUnreachable, "no answer"};
    }
    return survey;
  }

  std::vector<ctl::Observation> nodes;
  std::set<int> dead;

 private:
  static constexpr uint16_t kPort = 7000;
};

}  // namespace shoal::test
