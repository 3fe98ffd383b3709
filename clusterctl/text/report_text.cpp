#include "clusterctl/text/report_text.h"

#include <algorithm>
#include <set>
#include <vector>

#include "clusterctl/model/observation.h"
#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::ctl {
namespace {

using Row = std::vector<std::string>;

constexpr size_t kShortIdLength = 8;
constexpr size_t kLongestRangeList = 60;
constexpr const char* kReplicaIndent = "  ";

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
    line.erase(line.find_last_not_of(' ') + 1);
    text += fmt::format("  {}\n", line);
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

// Leaves out the columns that are empty below their heading.
std::string RenderUsedColumns(std::vector<Row> rows) {
  for (size_t column = rows.front().size(); column-- > 0;) {
    const bool is_used = std::any_of(rows.begin() + 1, rows.end(),
                                     [&](const Row& row) { return !row[column].empty(); });
    for (Row& row : rows) {
      if (row[column].empty()) row[column] = "-";
      if (!is_used) row.erase(row.begin() + static_cast<ptrdiff_t>(column));
    }
  }
  return RenderTable(rows);
}

bool IsReplica(const NodeReport& node) { return node.role() == "replica"; }

std::string RenderState(const NodeReport& node) {
  std::vector<std::string> words;
  if (!node.reachable()) words.emplace_back("unreachable");
  if (node.failed() || node.suspected()) words.emplace_back(node.failed() ? "fail" : "fail?");
  if (node.reachable() && IsReplica(node) && node.upstream().state() != "connected")
    words.emplace_back(node.upstream().state() == "sync" ? "syncing" : "unlinked");
  if (node.reachable() && !node.serving()) words.emplace_back("clusterdown");
  return words.empty() ? "up" : Join(words, ",");
}

std::string RenderLag(const NodeReport& node) {
  if (!IsReplica(node)) return "";
  return node.has_lag() ? FormatByteCount(node.lag()) : "?";
}

}  // namespace

std::string RenderStatus(const ClusterReport& report) {
  std::vector<Row> rows{{"NODE", "ID", "ROLE", "ZONE", "STATE", "LAG", "KEYS", "MEMORY", "CLIENTS",
                         "SLOTS", "RANGES"}};
  for (const NodeReport& node : report.nodes()) {
    const auto if_known = [&](const std::string& cell) { return node.reachable() ? cell : "?"; };
    rows.push_back({(node.primary_id().empty() ? "" : kReplicaIndent) + node.address(),
                    ShortId(node.id()), node.role(), Printable(node.zone()), RenderState(node),
                    RenderLag(node), if_known(std::to_string(node.keys())),
                    if_known(FormatByteCount(node.used_memory())),
                    if_known(std::to_string(node.clients())),
                    IsReplica(node) ? "-" : std::to_string(node.slot_count()), RenderRanges(node)});
  }
  return fmt::format("Cluster {}: {}, {}\n\n{}\n{}", ShortId(report.cluster_id()),
                     Counted(report.nodes().size(), "node"), Counted(report.keys(), "key"),
                     RenderUsedColumns(rows), RenderVerdict(report));
}

std::string RenderVerdict(const ClusterReport& report) {
  if (report.healthy()) {
    return fmt::format(
        "OK: all {} slots are covered, and every node answers and agrees.{}\n",
        report.slots_covered(),
        std::ranges::any_of(report.nodes(), IsReplica) ? " Every replica is linked." : "");
  }
  std::string text = RenderProblems(report.problems());
  const size_t down = std::ranges::count_if(
      report.nodes(), [](const NodeReport& node) { return node.reachable() && !node.serving(); });
  if (down > 0 && std::ranges::count(report.problems(), "cluster_down", &Problem::kind) == 0)
    text += fmt::format("As a result, clients get CLUSTERDOWN from {}.\n", Counted(down, "node"));
  return text;
}

std::string RenderPlan(const CreateReport& report) {
  std::vector<Row> rows{{"NODE", "ID", "ROLE", "ZONE", "SLOTS"}};
  size_t replicas = 0;
  for (const CreateReport::Shard& shard : report.plan()) replicas += shard.replicas().size();
  for (const CreateReport::Shard& shard : report.plan()) {
    rows.push_back({shard.address(), ShortId(shard.node_id()), replicas > 0 ? "primary" : "",
                    Printable(shard.zone()),
                    fmt::format("{}-{}", shard.slots().first(), shard.slots().last())});
    for (const CreateReport::Replica& replica : shard.replicas()) {
      rows.push_back({kReplicaIndent + replica.address(), ShortId(replica.node_id()), "replica",
                      Printable(replica.zone()), ""});
    }
  }
  return fmt::format("Plan: a cluster of {}{}\n\n{}\n", Counted(report.plan().size(), "shard"),
                     replicas > 0 ? ", with " + Counted(replicas, "replica") : "",
                     RenderUsedColumns(rows));
}

std::string RenderWarnings(const CreateReport& report) {
  std::string text;
  for (const std::string& warning : report.warnings())
    text += fmt::format("Warning: {}.\n", warning);
  return text.empty() ? text : text + '\n';
}

std::string RenderFailover(const FailoverReport& report) {
  return fmt::format("{} is the primary now{}.\n\n{}", report.primary(),
                     report.old_primary().empty() ? "" : ", in place of " + report.old_primary(),
                     RenderStatus(report.cluster()));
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
