#include "clusterctl/diagnosis/evidence.h"

#include <algorithm>
#include <set>

namespace shoal::ctl {
namespace {

constexpr size_t kMostNamesListed = 6;

struct Charges {
  std::set<std::string> failed_by;     // Ids.
  std::set<std::string> suspected_by;  // Those too.
};

// Takes the most accused node first, and drops its own accusations, until none are left.
void FindFailing(Evidence& evidence) {
  std::map<std::string, Charges> open;
  for (const auto& [id, node] : evidence.nodes) {
    if (node.own_word == nullptr) continue;
    for (const admin::Member& member : node.own_word->view().members()) {
      if (!evidence.nodes.contains(member.id())) continue;
      if (member.failed()) open[member.id()].failed_by.insert(id);
      if (member.failed() || member.suspected()) open[member.id()].suspected_by.insert(id);
    }
  }
  while (!open.empty()) {
    const auto worst = open.extract(std::ranges::max_element(open, {}, [](const auto& entry) {
      return std::pair(entry.second.failed_by.size(), entry.second.suspected_by.size());
    }));
    if (worst.mapped().suspected_by.empty()) return;
    Evidence::Node& node = evidence.nodes.at(worst.key());
    node.failed = !worst.mapped().failed_by.empty();
    for (const std::string& id : worst.mapped().suspected_by)
      node.suspecters.push_back(evidence.NameOf(id));
    for (auto& [id, charges] : open) {
      charges.failed_by.erase(worst.key());
      charges.suspected_by.erase(worst.key());
    }
  }
}

void ChooseReference(Evidence& evidence) {
  const auto first = evidence.nodes.find(evidence.reference->view().node_id());
  if (first == evidence.nodes.end() || !first->second.is_failing()) return;
  const auto witness = std::ranges::find_if(
      evidence.nodes, [](const auto& entry) { return entry.second.is_witness(); });
  if (witness == evidence.nodes.end()) return;
  evidence.reference = witness->second.own_word;
  for (auto& [id, node] : evidence.nodes) {
    if (const admin::Member* member = evidence.reference->Find(id)) node.member = member;
  }
}

void CollectJobs(Evidence& evidence) {
  std::map<std::string, const Observation*> speakers;  // By shard.
  for (const auto& [id, node] : evidence.nodes) {
    if (node.own_word == nullptr) continue;
    const Observation*& speaker = speakers[node.own_word->self().shard_id()];
    if (speaker == nullptr || node.member->primary()) speaker = node.own_word;
  }
  for (const auto& [shard_id, speaker] : speakers) {
    for (const admin::Migration& job : speaker->jobs) {
      evidence.jobs.push_back(job);
      if (IsRunning(job)) evidence.moving = evidence.moving | ToSlotSet(job.slots());
    }
  }
}

}  // namespace

const Evidence::Node* Evidence::PrimaryOf(const std::string& shard_id) const {
  const admin::Member* primary = reference->PrimaryOf(shard_id);
  const auto found = primary == nullptr ? nodes.end() : nodes.find(primary->id());
  return found == nodes.end() ? nullptr : &found->second;
}

std::string Evidence::NameOf(const std::string& id) const {
  const auto found = nodes.find(id);
  return found == nodes.end() ? "node " + Printable(id) : found->second.name;
}

Evidence Weigh(const Survey& survey) {
  Evidence evidence{.reference = &survey.first};
  for (const MemberObservation& observed : survey.members) {
    evidence.nodes[observed.member.id()] = {.name = observed.target.ToString(),
                                            .observed = &observed,
                                            .member = &observed.member,
                                            .own_word = observed.own_word()};
  }
  FindFailing(evidence);
  ChooseReference(evidence);
  CollectJobs(evidence);
  return evidence;
}

Problem MakeProblem(const char* kind, const std::string& node, const std::string& message) {
  Problem problem;
  problem.set_kind(kind);
  problem.set_node(node);
  problem.set_message(message);
  return problem;
}

void AddProblem(ClusterReport& report, const char* kind, const std::string& node,
                const std::string& message) {
  *report.add_problems() = MakeProblem(kind, node, message);
}

void AddWarning(ClusterReport& report, const char* kind, const std::string& node,
                const std::string& message) {
  *report.add_warnings() = MakeProblem(kind, node, message);
}

std::string ListNames(std::vector<std::string> names) {
  std::ranges::sort(names);
  if (names.size() <= kMostNamesListed) return Join(names, ", ");
  return fmt::format("{} and {} more", Join(std::span(names).first(kMostNamesListed), ", "),
                     names.size() - kMostNamesListed);
}

std::string ListSlots(const SlotSet& slots) {
  const std::vector<SlotRange> ranges = slots.Ranges();
  if (ranges.size() <= kMostNamesListed) return slots.ToString();
  SlotSet first;
  for (const SlotRange range : std::span(ranges).first(kMostNamesListed - 2)) first.Add(range);
  return fmt::format("{} and {} more ranges", first.ToString(),
                     ranges.size() - kMostNamesListed + 2);
}

}  // namespace shoal::ctl
