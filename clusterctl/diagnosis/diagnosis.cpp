#include "clusterctl/diagnosis/diagnosis.h"

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>

#include "clusterctl/diagnosis/redundancy.h"
#include "clusterctl/diagnosis/shard_diagnosis.h"
#include "clusterctl/diagnosis/slot_diagnosis.h"
#include "common/base/text.h"

namespace shoal::ctl {
namespace {

std::map<std::string, SlotSet> SlotsByShard(const Observation& node) {
  std::map<std::string, SlotSet> slots;
  for (const admin::Member& member : node.view().members()) {
    if (!member.slots().empty()) slots[member.shard_id()] = ToSlotSet(member.slots());
  }
  return slots;
}

// Who leads a shard is compared with the shard, once for all nodes.
std::optional<std::string> FindDisagreement(const Evidence& evidence, const Observation& other) {
  const Observation& reference = *evidence.reference;
  const std::string name = reference.target.ToString();
  std::map<std::string, std::string> shard_ids;
  for (const admin::Member& member : other.view().members())
    shard_ids[member.id()] = member.shard_id();

  std::vector<std::string> moved;
  for (const admin::Member& member : reference.view().members()) {
    const auto known = shard_ids.extract(member.id());
    if (!known) return fmt::format("does not know node {}", Printable(member.id()));
    if (known.mapped() != member.shard_id()) moved.push_back(evidence.NameOf(member.id()));
  }
  if (!shard_ids.empty())
    return fmt::format("knows node {}, which {} does not", Printable(shard_ids.begin()->first),
                       name);
  if (!moved.empty())
    return fmt::format("disagrees with {} on the shard of {}", name, ListNames(moved));

  SlotSet disputed;
  std::map<std::string, SlotSet> others_slots = SlotsByShard(other);
  for (const auto& [shard, slots] : SlotsByShard(reference)) {
    SlotSet& theirs = others_slots[shard];
    theirs = (slots & ~theirs) | (theirs & ~slots);
  }
  for (const auto& [shard, difference] : others_slots) disputed = disputed | difference;
  // The nodes are asked at different moments, between which a migration hands slots over.
  disputed = disputed & ~evidence.moving;
  if (disputed.empty()) return std::nullopt;
  return fmt::format("disagrees with {} on who owns slots {}", name, ListSlots(disputed));
}

// Links to a node that does not answer, or is failing, are reported once, as that node's problem.
void CheckLinks(const Evidence& evidence, const Evidence::Node& node, ClusterReport& report) {
  std::vector<std::string> unlinked;
  for (const admin::Member& member : node.own_word->view().members()) {
    const auto peer = evidence.nodes.find(member.id());
    if (!member.linked() && peer != evidence.nodes.end() && peer->second.is_witness())
      unlinked.push_back(peer->second.name);
  }
  if (unlinked.empty()) return;
  AddProblem(report, "link_down", node.name,
             fmt::format("{} has no bus link to {}; its log gives the cause", node.name,
                         ListNames(unlinked)));
}

std::string DescribeCharge(const Evidence::Node& node) {
  return node.failed ? "a majority of the primaries finds that it has failed"
                     : "it is suspected by " + ListNames(node.suspecters);
}

void CheckMember(const Evidence& evidence, const Evidence::Node& node, ClusterReport& report) {
  const std::string& name = node.name;
  const Outcome<Observation>& answer = node.observed->answer;
  if (!answer) {
    const std::string charge = node.is_failing() ? fmt::format(" ({})", DescribeCharge(node)) : "";
    return AddProblem(report, "unreachable", name, answer.error().message + charge);
  }
  if (node.own_word == nullptr) {
    return AddProblem(
        report, "wrong_node", name,
        fmt::format("{} should be node {}, but node {} answers there", name,
                    Printable(node.member->id()), Printable(answer->view().node_id())));
  }

  if (node.is_failing()) {
    AddProblem(report, node.failed ? "failed" : "suspected", name,
               fmt::format("{} answers on its admin port, but {}; check its bus port, {}", name,
                           DescribeCharge(node), node.member->bus_port()));
  } else {
    if (const auto disagreement = FindDisagreement(evidence, *answer))
      AddProblem(report, "disagreement", name, fmt::format("{} {}", name, *disagreement));
    CheckLinks(evidence, node, report);
  }
  if (const std::string& error = answer->view().state_file_error(); !error.empty()) {
    AddProblem(report, "state_file", name,
               fmt::format("{} cannot store its state: {}", name, Printable(error)));
  }
}

// Of a cluster in which every slot has a working primary.
void CheckServing(const Evidence& evidence, ClusterReport& report) {
  std::vector<std::string> down;
  for (const auto& [id, node] : evidence.nodes) {
    if (node.is_witness() && !node.own_word->view().serving()) down.push_back(node.name);
  }
  if (down.empty()) return;
  AddProblem(report, "cluster_down", down.size() == 1 ? down.front() : "",
             fmt::format("clients get CLUSTERDOWN from {}, as from any node that has just started "
                         "or changed its role, or is out of touch with most primaries",
                         ListNames(down)));
}

void Describe(const Evidence& evidence, const Evidence::Node& known, NodeReport& node) {
  const admin::Member& member = *known.member;
  const Evidence::Node* primary =
      member.primary() ? nullptr : evidence.PrimaryOf(member.shard_id());
  node.set_address(known.name);
  node.set_id(member.id());
  node.set_shard_id(member.shard_id());
  node.set_role(member.primary() ? "primary" : "replica");
  *node.mutable_slots() = member.slots();
  node.set_slot_count(static_cast<uint32_t>(ToSlotSet(member.slots()).size()));
  node.set_zone(member.zone());
  if (primary != nullptr) node.set_primary_id(primary->member->id());
  node.set_term(member.term());
  node.set_suspected(known.is_failing());
  node.set_failed(known.failed);
  node.set_reachable(known.own_word != nullptr);
  if (known.own_word == nullptr) return;

  const admin::NodeStatus& status = known.own_word->status;
  node.set_version(status.version());
  node.set_keys(status.keys());
  node.set_used_memory(status.used_memory());
  node.set_clients(status.clients());
  node.set_serving(status.cluster().serving());
  node.set_offset(status.offset());
  if (status.has_upstream()) *node.mutable_upstream() = status.upstream();
  if (primary == nullptr || primary->own_word == nullptr || !known.own_word->is_linked()) return;
  // The replica may have been asked later than its primary.
  node.set_lag(std::max<int64_t>(primary->own_word->status.offset() - status.offset(), 0));
}

std::vector<const Evidence::Node*> InOrder(const Evidence& evidence) {
  using Rank = std::tuple<size_t, std::string, bool, std::string>;
  std::multimap<Rank, const Evidence::Node*> ranked;
  for (const auto& [id, node] : evidence.nodes) {
    const Evidence::Node* primary = evidence.PrimaryOf(node.member->shard_id());
    const bool has_slots = primary != nullptr && !primary->member->slots().empty();
    ranked.emplace(Rank(has_slots ? primary->member->slots(0).first() : kSlotCount,
                        primary != nullptr ? primary->name : node.member->shard_id(),
                        !node.member->primary(), node.name),
                   &node);
  }
  std::vector<const Evidence::Node*> nodes;
  nodes.reserve(ranked.size());
  for (const auto& [rank, node] : ranked) nodes.push_back(node);
  return nodes;
}

void CheckLibraries(const Evidence& evidence, ClusterReport& report) {
  std::vector<const Evidence::Node*> primaries = InOrder(evidence);
  std::erase_if(primaries, [](const Evidence::Node* node) {
    return !node->member->primary() || node->own_word == nullptr ||
           node->own_word->status.loading();
  });
  std::map<std::string, std::map<std::string, std::vector<std::string>>>
      holders;  // By name, and by digest.
  for (const Evidence::Node* primary : primaries) {
    for (const auto& [name, digest] : primary->own_word->status.libraries())
      holders[name][digest].push_back(primary->name);
  }
  for (const auto& [name, versions] : holders) {
    const std::vector<std::string>& some = versions.begin()->second;
    if (some.size() == primaries.size()) continue;
    AddWarning(report, "libraries_differ", some.front(),
               fmt::format("the function library {} of {} is missing or different on the other "
                           "primaries; send FUNCTION LOAD REPLACE to all",
                           Quoted(name), ListNames(some)));
  }
}

}  // namespace

ClusterReport Diagnose(const Survey& survey) {
  const Evidence evidence = Weigh(survey);
  ClusterReport report;
  report.set_cluster_id(survey.first.view().cluster_id());
  for (const Evidence::Node* known : InOrder(evidence)) {
    NodeReport& node = *report.add_nodes();
    Describe(evidence, *known, node);
    CheckMember(evidence, *known, report);
    if (known->member->primary()) report.set_keys(report.keys() + node.keys());
  }
  if (DiagnoseShards(evidence, report)) CheckServing(evidence, report);
  const Layout layout = LayOut(evidence);
  DiagnoseSlots(layout, report);
  DiagnoseRedundancy(layout, report);
  CheckLibraries(evidence, report);
  report.set_healthy(report.problems().empty());
  return report;
}

}  // namespace shoal::ctl
