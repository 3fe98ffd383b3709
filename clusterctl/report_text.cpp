#include "clusterctl/report_text.h"

#include <algorithm>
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
  std::string text = fmt::format("{}:\n", Counted(report.problems().size(), "problem"));
  for (const Problem& problem : report.problems())
    text += fmt::format("  - {}\n", problem.message());
  return text;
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

}  // namespace shoal::ctl
