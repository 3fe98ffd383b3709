#include "clusterctl/text/traffic.h"

#include <algorithm>
#include <map>

#include "clusterctl/diagnosis/diagnosis.h"
#include "clusterctl/text/progress.h"
#include "clusterctl/text/report_text.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

constexpr size_t kMostProblemsShown = 3;
constexpr size_t kTrafficBarWidth = 10;

std::map<std::string, const Observation*> AnswersOf(const Survey& survey) {
  std::map<std::string, const Observation*> answers;
  for (const MemberObservation& observed : survey.members)
    answers[observed.member.id()] = observed.own_word();
  return answers;
}

void SetRates(const Observation& earlier, const Observation& later, TopReport::Traffic& traffic) {
  const admin::NodeStatus& from = earlier.status;
  const admin::NodeStatus& to = later.status;
  const double seconds = std::chrono::duration<double>(later.at - earlier.at).count();
  // A restart or CONFIG RESETSTAT sets the counters back.
  if (seconds <= 0 || to.commands() < from.commands() || to.bytes_in() < from.bytes_in() ||
      to.bytes_out() < from.bytes_out())
    return;
  traffic.set_commands(static_cast<double>(to.commands() - from.commands()) / seconds);
  traffic.set_bytes_in(static_cast<double>(to.bytes_in() - from.bytes_in()) / seconds);
  traffic.set_bytes_out(static_cast<double>(to.bytes_out() - from.bytes_out()) / seconds);
}

double RankOf(const TopReport::Traffic& traffic, TrafficOrder order) {
  if (order == TrafficOrder::kTraffic) return traffic.commands();
  if (order == TrafficOrder::kMemory) return static_cast<double>(traffic.node().used_memory());
  return order == TrafficOrder::kLag ? static_cast<double>(traffic.node().lag()) : 0;
}

std::string RenderMemory(const TopReport::Traffic& traffic, const Style& style) {
  const uint64_t used = traffic.node().used_memory();
  if (traffic.max_memory() == 0) return FormatByteCount(used);
  const uint64_t percent = used * 100 / traffic.max_memory();
  const std::string text = fmt::format("{} {}%", FormatByteCount(used), percent);
  return percent >= 90 ? style.Paint(Tint::kRed, text) : text;
}

Row RowOf(const TopReport::Traffic& traffic, bool is_indented, double most, const Style& style) {
  const NodeReport& node = traffic.node();
  const auto known = [&](const std::string& cell) { return node.reachable() ? cell : "?"; };
  const auto rate = [&](const std::string& cell) { return traffic.has_commands() ? cell : "?"; };
  return {(is_indented ? "  " : "") + node.address(),
          node.role(),
          RenderState(node, style),
          rate(FormatCount(traffic.commands())),
          rate(FormatByteCount(static_cast<uint64_t>(traffic.bytes_in()))),
          rate(FormatByteCount(static_cast<uint64_t>(traffic.bytes_out()))),
          known(RenderMemory(traffic, style)),
          RenderLag(node),
          known(FormatCount(static_cast<double>(node.keys()))),
          known(std::to_string(node.clients())),
          RenderBar(traffic.commands() / std::max(most, 1.0), kTrafficBarWidth, style)};
}

std::string RenderFooter(const TopReport::Sample& sample, const Style& style) {
  std::string text;
  std::vector<admin::Migration> jobs;
  for (const Job& job : sample.migrations()) jobs.push_back(job.migration());
  if (!jobs.empty()) {
    text += fmt::format("{}: {}\n", Counted(jobs.size(), "migration"),
                        Trim(RenderProgress(SumUp(jobs), 0, false, style)));
  }
  size_t shown = 0;
  for (const Problem& problem : sample.problems()) {
    if (shown++ < kMostProblemsShown) text += style.Paint(Tint::kRed, problem.message()) + '\n';
  }
  if (shown > kMostProblemsShown)
    text += fmt::format("and {} more; clusterctl check lists all\n", shown - kMostProblemsShown);
  return text.empty() ? text : '\n' + text;
}

}  // namespace

TopReport::Sample MeasureTraffic(const Survey& earlier, const Survey& later, TrafficOrder order) {
  const ClusterReport report = Diagnose(later);
  auto before = AnswersOf(earlier);
  auto after = AnswersOf(later);
  std::vector<TopReport::Traffic> nodes;
  for (const NodeReport& node : report.nodes()) {
    TopReport::Traffic& traffic = nodes.emplace_back();
    *traffic.mutable_node() = node;
    const Observation* now = after[node.id()];
    if (now == nullptr) continue;
    traffic.set_max_memory(now->status.max_memory());
    if (const Observation* then = before[node.id()]) SetRates(*then, *now, traffic);
  }
  std::ranges::stable_sort(nodes, std::greater(),
                           [&](const TopReport::Traffic& each) { return RankOf(each, order); });
  TopReport::Sample sample;
  sample.set_cluster_id(report.cluster_id());
  sample.set_keys(report.keys());
  sample.mutable_nodes()->Add(nodes.begin(), nodes.end());
  *sample.mutable_migrations() = report.migrations();
  *sample.mutable_problems() = report.problems();
  return sample;
}

std::string RenderTraffic(const TopReport::Sample& sample, TrafficOrder order, size_t height,
                          const Style& style) {
  double total = 0;
  double most = 0;
  for (const TopReport::Traffic& traffic : sample.nodes()) {
    if (traffic.node().role() == "primary") total += traffic.commands();
    most = std::max(most, traffic.commands());
  }
  const std::string heading =
      fmt::format("Cluster {}: {}, {} keys, {} commands/s on the primaries\n\n",
                  ShortId(sample.cluster_id()), Counted(sample.nodes().size(), "node"),
                  FormatCount(static_cast<double>(sample.keys())), FormatCount(total));
  std::string footer = RenderFooter(sample, style);

  const size_t taken = std::ranges::count(heading + footer, '\n') + 1;
  size_t shown = sample.nodes().size();
  if (taken + shown > height) {
    shown = std::max(height, taken + 2) - taken - 1;
    footer = fmt::format("  and {} more; --sort picks those to show\n{}",
                         sample.nodes().size() - shown, footer);
  }
  std::vector<Row> rows{{"NODE", "ROLE", "STATE", "CMD/S", "IN/S", "OUT/S", "MEMORY", "LAG", "KEYS",
                         "CLIENTS", "LOAD"}};
  for (const TopReport::Traffic& traffic : sample.nodes()) {
    if (rows.size() > shown) break;
    const bool is_indented = order == TrafficOrder::kSlots && !traffic.node().primary_id().empty();
    rows.push_back(RowOf(traffic, is_indented, most, style));
  }
  return heading + RenderTable(rows, style, {"LOAD", "CLIENTS", "ROLE"}) + footer;
}

}  // namespace shoal::ctl
