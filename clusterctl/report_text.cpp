#include "clusterctl/report_text.h"

#include <algorithm>
#include <set>
#include <vector>

#include "clusterctl/observation.h"
#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::ctl {
namespace {

using Row = std::vector<std::string>;

constexpr size_t kShortIdLength = 8;
constexpr size_t kLongestRangeList = 60;

std::string ShortId(const std::string& id) { return Printable(id.substr(0, kShortIdLength)); }

std::string RenderTable(const std::vector<Row>& rows) {
  std::vector<size_t> widths(rows.front().size());
  for (const Row& row : rows) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
  }
  std::string text;
  for (const Row& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) line += fmt::format("{:<{}}  ", row[i], widths[i]);
    text += fmt::format("  {}\n", Trim(line));
  }
  return text;
}

std::string RenderRanges(const NodeReport& node) {
  const std::string ranges = ToSlotSet(node.slots()).ToString();
  if (ranges.size() > kLongestRangeList) return Counted(node.slots().size(), "range");
  return ranges.empty() ? "-" : ranges;
}

std::string RenderProblems(const google::protobuf::RepeatedPtrField<Problem>& problems) {
  std::string text = fmt::format("{}:\n", Counted(problems.size(), "problem"));
  for (const Problem& problem : problems) text += fmt::format("  - {}\n", problem.message());
  return text;
}

std::string RenderGroup(const admin::WatchedGroup& group, const SentinelReport::Sentinel& witness) {
  std::vector<Row> rows{{"ADDRESS", "ID", "ROLE", "STATE", "OFFSET"}};
  for (const admin::WatchedInstance& instance : group.instances()) {
    const bool is_unlinked = instance.role() == "replica" && !instance.linked();
    const char* state = is_unlinked ? "unlinked" : "up";
    rows.push_back({Printable(instance.address()),
                    instance.id().empty() ? "?" : ShortId(instance.id()),
                    Printable(instance.role()), instance.down() ? "down" : state,
                    instance.role() == "sentinel" ? "-" : std::to_string(instance.offset())});
  }
  rows.push_back({witness.address(), ShortId(witness.status().id()), "sentinel", "up", "-"});
  return fmt::format("Group {}: epoch {}, quorum {}{}\n\n{}\n", Printable(group.name()),
                     group.config_epoch(), group.quorum(),
                     group.failing_over() ? ", failing over" : "", RenderTable(rows));
}

}  // namespace

std::string RenderStatus(const ClusterReport& report) {
  std::vector<Row> rows{
      {"NODE", "ID", "ROLE", "STATE", "KEYS", "MEMORY", "CLIENTS", "SLOTS", "RANGES"}};
  for (const NodeReport& node : report.nodes()) {
    const auto if_known = [&](const std::string& cell) { return node.reachable() ? cell : "?"; };
    rows.push_back({node.address(), ShortId(node.id()), node.role(),
                    node.reachable() ? "up" : "unreachable", if_known(std::to_string(node.keys())),
                    if_known(FormatByteCount(node.used_memory())),
                    if_known(std::to_string(node.clients())), std::to_string(node.slot_count()),
                    RenderRanges(node)});
  }
  return fmt::format("Cluster {}: {}, {}\n\n{}\n{}", ShortId(report.cluster_id()),
                     Counted(report.nodes().size(), "node"), Counted(report.keys(), "key"),
                     RenderTable(rows), RenderVerdict(report));
}

std::string RenderVerdict(const ClusterReport& report) {
  if (report.healthy()) {
    return fmt::format("OK: all {} slots are covered, and every node answers and agrees.\n",
                       report.slots_covered());
  }
  return RenderProblems(report.problems());
}

std::string RenderPlan(const CreateReport& report) {
  std::vector<Row> rows{{"NODE", "ID", "SLOTS"}};
  for (const CreateReport::Shard& shard : report.plan()) {
    rows.push_back({shard.address(), ShortId(shard.node_id()),
                    fmt::format("{}-{}", shard.slots().first(), shard.slots().last())});
  }
  return fmt::format("Plan: a cluster of {}\n\n{}\n", Counted(report.plan().size(), "shard"),
                     RenderTable(rows));
}

// Each group is shown as the first sentinel that watches it sees it.
std::string RenderSentinels(const SentinelReport& report) {
  std::string text;
  std::set<std::string> shown;
  for (const SentinelReport::Sentinel& sentinel : report.sentinels()) {
    for (const admin::WatchedGroup& group : sentinel.status().groups()) {
      if (shown.insert(group.name()).second) text += RenderGroup(group, sentinel);
    }
  }
  if (!report.healthy()) return text + RenderProblems(report.problems());
  if (shown.empty()) return "No group is watched.\n";
  return text + "OK: the sentinels agree, and can fail over every group.\n";
}

}  // namespace shoal::ctl
