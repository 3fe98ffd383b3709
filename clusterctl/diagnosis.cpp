#include "clusterctl/diagnosis.h"

#include <algorithm>
#include <map>
#include <optional>

namespace shoal::ctl {
namespace {

void AddProblem(ClusterReport& report, const char* kind, const std::string& node,
                const std::string& message) {
  Problem& problem = *report.add_problems();
  problem.set_kind(kind);
  problem.set_node(node);
  problem.set_message(message);
}

std::optional<std::string> FindDisagreement(const Observation& first, const Observation& other) {
  std::map<std::string, SlotSet> others_slots;
  for (const admin::Member& member : other.view().members()) {
    others_slots[member.id()] = ToSlotSet(member.slots());
  }

  SlotSet disputed;
  for (const admin::Member& member : first.view().members()) {
    const auto known = others_slots.extract(member.id());
    if (!known) return fmt::format("does not know node {}", Printable(member.id()));
    const SlotSet slots = ToSlotSet(member.slots());
    disputed = disputed | (slots & ~known.mapped()) | (known.mapped() & ~slots);
  }
  if (!others_slots.empty()) {
    return fmt::format("knows node {}, which {} does not", Printable(others_slots.begin()->first),
                       first.target.ToString());
  }
  if (disputed.empty()) return std::nullopt;
  return fmt::format("disagrees with {} on who owns slots {}", first.target.ToString(),
                     disputed.ToString());
}

// Links to a node that does not answer are that node's problem, and are reported once, as such.
void CheckLinks(const Observation& node, const std::map<std::string, std::string>& answering,
                ClusterReport& report) {
  std::vector<std::string> unlinked;
  for (const admin::Member& member : node.view().members()) {
    const auto name = answering.find(member.id());
    if (!member.linked() && name != answering.end()) unlinked.push_back(name->second);
  }
  if (unlinked.empty()) return;
  AddProblem(report, "link_down", node.target.ToString(),
             fmt::format("{} has no bus link to {}; its log gives the cause",
                         node.target.ToString(), Join(unlinked, ", ")));
}

bool AnsweredAsItself(const MemberObservation& observed) {
  return observed.answer && observed.answer->view().node_id() == observed.member.id();
}

void CheckMember(const Survey& survey, const MemberObservation& observed,
                 const std::map<std::string, std::string>& answering, ClusterReport& report) {
  const std::string name = observed.target.ToString();
  if (!observed.answer)
    return AddProblem(report, "unreachable", name, observed.answer.error().message);
  const Observation& node = *observed.answer;
  if (!AnsweredAsItself(observed)) {
    return AddProblem(
        report, "wrong_node", name,
        fmt::format("{} should be node {}, but node {} answers there", name,
                    Printable(observed.member.id()), Printable(node.view().node_id())));
  }

  if (const auto disagreement = FindDisagreement(survey.first, node)) {
    AddProblem(report, "disagreement", name, fmt::format("{} {}", name, *disagreement));
  }
  CheckLinks(node, answering, report);
  if (const std::string& error = node.view().state_file_error(); !error.empty()) {
    AddProblem(report, "state_file", name,
               fmt::format("{} cannot store its state: {}", name, Printable(error)));
  }
}

void Describe(const MemberObservation& observed, NodeReport& node) {
  node.set_address(observed.target.ToString());
  node.set_id(observed.member.id());
  node.set_shard_id(observed.member.shard_id());
  node.set_role("primary");
  *node.mutable_slots() = observed.member.slots();
  node.set_slot_count(static_cast<uint32_t>(ToSlotSet(observed.member.slots()).size()));
  node.set_reachable(AnsweredAsItself(observed));
  if (!node.reachable()) return;

  const admin::NodeStatus& status = observed.answer->status;
  node.set_version(status.version());
  node.set_keys(status.keys());
  node.set_used_memory(status.used_memory());
  node.set_clients(status.clients());
}

}  // namespace

ClusterReport Diagnose(const Survey& survey) {
  std::vector<const MemberObservation*> members;
  std::map<std::string, std::string> answering;  // Addresses by id.
  for (const MemberObservation& observed : survey.members) {
    members.push_back(&observed);
    if (AnsweredAsItself(observed)) answering[observed.member.id()] = observed.target.ToString();
  }
  std::ranges::sort(members, {}, [](const MemberObservation* observed) {
    const auto& slots = observed->member.slots();
    return std::pair(slots.empty() ? kSlotCount : slots[0].first(), observed->target.ToString());
  });

  ClusterReport report;
  report.set_cluster_id(survey.first.view().cluster_id());
  SlotSet covered;
  for (const MemberObservation* observed : members) {
    NodeReport& node = *report.add_nodes();
    Describe(*observed, node);
    CheckMember(survey, *observed, answering, report);
    report.set_keys(report.keys() + node.keys());
    covered = covered | ToSlotSet(node.slots());
  }

  report.set_slots_covered(static_cast<uint32_t>(covered.size()));
  if (covered.size() < kSlotCount) {
    AddProblem(report, "uncovered_slots", "",
               fmt::format("no node owns slots {}", (~covered).ToString()));
  }
  report.set_healthy(report.problems().empty());
  return report;
}

}  // namespace shoal::ctl
