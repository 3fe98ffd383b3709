#include "clusterctl/text/report_text.h"

#include <algorithm>
#include <set>
#include <vector>

#include "clusterctl/model/observation.h"
#include "clusterctl/text/change_text.h"
#include "clusterctl/text/slot_map.h"
#include "common/base/numbers.h"
#include "common/base/text.h"

namespace shoal::ctl {
namespace {

constexpr size_t kLongestRangeList = 60;
constexpr const char* kReplicaIndent = "  ";

std::string RenderRanges(const NodeReport& node) {
  const std::string ranges = ToSlotSet(node.slots()).ToString();
  if (ranges.size() > kLongestRangeList) return Counted(node.slots().size(), "range");
  return ranges.empty() ? "-" : ranges;
}

std::string RenderProblems(const google::protobuf::RepeatedPtrField<Problem>& problems,
                           const Style& style) {
  std::string text = style.Paint(Tint::kRed, Counted(problems.size(), "problem") + ":") + '\n';
  for (const Problem& problem : problems) text += fmt::format("  - {}\n", problem.message());
  return text;
}

std::string RenderGroup(const admin::WatchedGroup& group, const SentinelReport::Sentinel& witness,
                        const Style& style) {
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
                     group.failing_over() ? ", failing over" : "", RenderTable(rows, style));
}

bool IsReplica(const NodeReport& node) { return node.role() == "replica"; }

std::string RenderHealth(const ClusterReport& report, const Style& style) {
  if (report.healthy()) {
    return fmt::format(
        "{} all {} slots are covered, and every node answers and agrees.{}\n",
        style.Paint(Tint::kGreen, "OK:"), report.slots_covered(),
        std::ranges::any_of(report.nodes(), IsReplica) ? " Every replica is linked." : "");
  }
  std::string text = RenderProblems(report.problems(), style);
  const size_t down = std::ranges::count_if(
      report.nodes(), [](const NodeReport& node) { return node.reachable() && !node.serving(); });
  if (down > 0 && std::ranges::count(report.problems(), "cluster_down", &Problem::kind) == 0)
    text += fmt::format("As a result, clients get CLUSTERDOWN from {}.\n", Counted(down, "node"));
  return text;
}

}  // namespace

std::string RenderState(const NodeReport& node, const Style& style) {
  std::vector<std::string> words;
  if (!node.reachable()) words.emplace_back("unreachable");
  if (node.failed() || node.suspected()) words.emplace_back(node.failed() ? "fail" : "fail?");
  if (node.reachable() && IsReplica(node) && node.upstream().state() != "connected")
    words.emplace_back(node.upstream().state() == "sync" ? "syncing" : "unlinked");
  if (node.reachable() && !node.serving()) words.emplace_back("clusterdown");
  return words.empty() ? style.Paint(Tint::kGreen, "up")
                       : style.Paint(Tint::kRed, Join(words, ","));
}

std::string RenderLag(const NodeReport& node) {
  if (!IsReplica(node)) return "";
  return node.has_lag() ? FormatByteCount(node.lag()) : "?";
}

std::string RenderStatus(const ClusterReport& report, const Style& style) {
  std::vector<Row> rows{{"NODE", "ID", "ROLE", "ZONE", "STATE", "LAG", "KEYS", "MEMORY", "CLIENTS",
                         "SLOTS", "RANGES"}};
  for (const NodeReport& node : report.nodes()) {
    const auto if_known = [&](const std::string& cell) { return node.reachable() ? cell : "?"; };
    rows.push_back(
        {(node.primary_id().empty() ? "" : kReplicaIndent) + node.address(), ShortId(node.id()),
         node.role(), Printable(node.zone()), RenderState(node, style), RenderLag(node),
         if_known(std::to_string(node.keys())), if_known(FormatByteCount(node.used_memory())),
         if_known(std::to_string(node.clients())),
         IsReplica(node) ? "-" : std::to_string(node.slot_count()), RenderRanges(node)});
  }
  return fmt::format(
      "Cluster {}: {}, {}\n\n{}\n{}\n{}{}", ShortId(report.cluster_id()),
      Counted(report.nodes().size(), "node"), Counted(report.keys(), "key"),
      RenderTable(rows, style, {"RANGES", "CLIENTS"}), RenderSlotMap(report, style),
      report.migrations().empty() ? "" : RenderJobs(report.migrations(), style) + '\n',
      RenderVerdict(report, style));
}

std::string RenderVerdict(const ClusterReport& report, const Style& style) {
  std::string text = RenderHealth(report, style);
  for (const Problem& warning : report.warnings()) text += RenderWarning(warning.message(), style);
  return text;
}

std::string RenderPlan(const CreateReport& report, const Style& style) {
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
                     RenderTable(rows, style));
}

std::string RenderWarnings(const google::protobuf::RepeatedPtrField<std::string>& warnings,
                           const Style& style) {
  std::string text;
  for (const std::string& warning : warnings) text += RenderWarning(warning, style);
  return text.empty() ? text : text + '\n';
}

std::string RenderFailover(const FailoverReport& report, const Style& style) {
  return fmt::format("{} is the primary now{}.\n\n{}", report.primary(),
                     report.old_primary().empty() ? "" : ", in place of " + report.old_primary(),
                     RenderStatus(report.cluster(), style));
}

// Each group is shown as the first sentinel that watches it sees it.
std::string RenderSentinels(const SentinelReport& report, const Style& style) {
  std::string text;
  std::set<std::string> shown;
  for (const SentinelReport::Sentinel& sentinel : report.sentinels()) {
    for (const admin::WatchedGroup& group : sentinel.status().groups()) {
      if (shown.insert(group.name()).second) text += RenderGroup(group, sentinel, style);
    }
  }
  if (!report.healthy()) return text + RenderProblems(report.problems(), style);
  if (shown.empty()) return "No group is watched.\n";
  return text + style.Paint(Tint::kGreen, "OK:") +
         " the sentinels agree, and can fail over every group.\n";
}

}  // namespace shoal::ctl
