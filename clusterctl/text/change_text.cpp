#include "clusterctl/text/change_text.h"

#include <algorithm>
#include <array>
#include <map>

#include "clusterctl/plans/dealing.h"
#include "common/base/numbers.h"

namespace shoal::ctl {
namespace {

// In the order of Action.
constexpr std::array kActionNames{
    "set_zone",        "meet",      "assign_slots", "failover",
    "forced_failover", "replicate", "move_slots",   "finish_open_slot",
    "close_open_slot", "remove",    "abandon"};

std::string NameSlots(const SlotSet& slots) {
  if (slots.size() == 1) return "slot " + slots.ToString();
  return fmt::format("{} slots ({})", slots.size(), ListSlots(slots));
}

void EncodeStep(const Step& step, const SlotLoads& loads, ChangeReport::Step& entry) {
  entry.set_action(kActionNames.at(static_cast<size_t>(step.action)));
  entry.set_node(step.node.name());
  entry.set_node_id(step.node.id);
  if (!step.other.id.empty()) entry.set_other(step.other.name());
  entry.set_other_id(step.other.id);
  Encode(step.slots, *entry.mutable_slots());
  entry.set_slot_count(static_cast<uint32_t>(step.slots.size()));
  entry.set_description(DescribeStep(step));
  if (step.action != Action::kMoveSlots || loads.empty()) return;
  entry.set_keys(Total(loads, step.slots, &SlotLoad::keys));
  entry.set_bytes(Total(loads, step.slots, &SlotLoad::bytes));
}

// Adds a shard for each node that gets slots and is not in the layout, or not in that shard.
Layout WithNewShards(Layout layout, const Plan& plan) {
  for (const Step& step : plan.steps) {
    if (step.action != Action::kMeet) continue;
    for (Shard& shard : layout.shards) {
      if (shard.nodes.size() > 1)
        std::erase_if(shard.nodes, [&](const Node& node) { return node.id == step.node.id; });
    }
    if (layout.FindNode(step.node.id) == nullptr) layout.shards.push_back({.nodes = {step.node}});
  }
  return layout;
}

void AddShares(const Layout& layout, const Plan& plan, const SlotLoads& loads, Measure measure,
               ChangeReport& report) {
  const Layout before = WithNewShards(layout, plan);
  const Layout after = WithSlotsMoved(before, plan.steps);
  if (std::ranges::equal(before.shards, after.shards, {}, &Shard::slots, &Shard::slots)) return;
  for (size_t i = 0; i < before.shards.size(); ++i) {
    const SlotSet& had = before.shards[i].slots;
    const SlotSet& gets = after.shards[i].slots;
    if (had.empty() && gets.empty()) continue;
    ChangeReport::Share& share = *report.add_shares();
    share.set_primary(before.shards[i].primary().name());
    share.set_slots_before(static_cast<uint32_t>(had.size()));
    share.set_slots_after(static_cast<uint32_t>(gets.size()));
    if (measure == Measure::kSlots) continue;
    share.set_load_before(Total(loads, had, LoadOf(measure)));
    share.set_load_after(Total(loads, gets, LoadOf(measure)));
  }
}

// The node refuses such slots, but only after it has taken some.
void WarnOfFullTargets(const Plan& plan, const SlotLoads& loads, ChangeReport& report) {
  std::map<std::string, std::pair<const Node*, uint64_t>> arrivals;
  for (const Step& step : plan.steps) {
    if (step.action != Action::kMoveSlots || loads.empty()) continue;
    auto& [target, bytes] = arrivals[step.other.id];
    target = &step.other;
    bytes += Total(loads, step.slots, &SlotLoad::bytes);
  }
  for (const auto& [id, arrival] : arrivals) {
    const auto [target, bytes] = arrival;
    if (target->max_memory == 0 || target->used_memory + bytes <= target->max_memory) continue;
    report.add_warnings(fmt::format("{} uses {} and is to get {}, which passes its maxmemory of {}",
                                    target->name(), FormatByteCount(target->used_memory),
                                    FormatByteCount(bytes), FormatByteCount(target->max_memory)));
  }
}

std::string RenderShares(const ChangeReport& report, Measure measure, const Style& style) {
  if (report.shares().empty()) return "";
  const auto amount = [&](uint64_t load) {
    return measure == Measure::kMemory ? FormatByteCount(load)
                                       : FormatCount(static_cast<double>(load));
  };
  std::vector<Row> rows{{"SHARD", "SLOTS", measure == Measure::kMemory ? "DATA" : "REQUESTS"}};
  for (const ChangeReport::Share& share : report.shares()) {
    rows.push_back(
        {share.primary(), fmt::format("{:>5} -> {}", share.slots_before(), share.slots_after()),
         share.has_load_before() ? amount(share.load_before()) + " -> " + amount(share.load_after())
                                 : ""});
  }
  return RenderTable(rows, style) + '\n';
}

std::string RenderJobState(const admin::Migration& job, const Style& style) {
  const std::string state = LowerCase(admin::Migration::State_Name(job.state()));
  if (job.state() == admin::Migration::FAILED) return style.Paint(Tint::kRed, state);
  return style.Paint(job.state() == admin::Migration::DONE ? Tint::kGreen : Tint::kYellow, state);
}

}  // namespace

std::string DescribeStep(const Step& step) {
  const std::string node = step.node.name();
  const std::string other = step.other.name();
  switch (step.action) {
    case Action::kSetZone:
      return fmt::format("Put {} in zone {}", node, Quoted(step.node.zone));
    case Action::kMeet:
      return fmt::format("Add {} to the cluster", node);
    case Action::kAssignSlots:
      return fmt::format("Give {} to {}", NameSlots(step.slots), node);
    case Action::kFailOver:
      return fmt::format("Have {} take over from {}", node, other);
    case Action::kForcedFailOver:
      return fmt::format("Have {} take over from {}, by force", node, other);
    case Action::kReplicate:
      return fmt::format("Make {} a replica of {}", node, other);
    case Action::kMoveSlots:
      return fmt::format("Move {} from {} to {}", NameSlots(step.slots), node, other);
    case Action::kFinishOpenSlot:
      return fmt::format("Finish moving the open {} from {} to {}", NameSlots(step.slots), node,
                         other);
    case Action::kCloseOpenSlot:
      return fmt::format("Close {} on {}{}", NameSlots(step.slots), node,
                         step.node.id == step.other.id ? "" : ", and return its keys to " + other);
    case Action::kRemove:
      return fmt::format("Remove {}{}", node, step.node.works() ? ", and reset it" : "");
    case Action::kAbandon:
      return fmt::format("Remove {}, and give up the keys of {}", node, NameSlots(step.slots));
  }
  Panic("a step has no action");
}

ChangeReport DescribePlan(const Layout& layout, const Plan& plan, const SlotLoads& loads,
                          Measure measure) {
  ChangeReport report;
  for (const Step& step : plan.steps) EncodeStep(step, loads, *report.add_plan());
  for (const admin::Migration& job : plan.awaited) *report.add_awaited() = DescribeJob(layout, job);
  AddShares(layout, plan, loads, measure, report);
  report.mutable_notes()->Add(plan.notes.begin(), plan.notes.end());
  report.mutable_warnings()->Add(plan.warnings.begin(), plan.warnings.end());
  WarnOfFullTargets(plan, loads, report);
  return report;
}

std::string RenderChange(const ChangeReport& report, Measure measure, const Style& style) {
  std::vector<std::string> lines;
  for (const Job& job : report.awaited()) {
    lines.push_back(fmt::format("Wait for migration {}, which has moved {} of {} from {} to {}",
                                job.migration().id(), job.moved_count(),
                                Counted(job.slot_count(), "slot"), job.source(), job.target()));
  }
  for (const ChangeReport::Step& step : report.plan()) {
    lines.push_back(step.description());
    if (!step.has_keys()) continue;
    lines.back() +=
        fmt::format(": {}, {}", Counted(step.keys(), "key"), FormatByteCount(step.bytes()));
  }
  std::string text;
  const size_t digits = std::to_string(lines.size()).size();
  for (size_t i = 0; i < lines.size(); ++i)
    text += fmt::format("  {:>{}}. {}\n", i + 1, digits, lines[i]);
  if (!lines.empty()) text = fmt::format("{}\n\n{}\n", style.Paint(Tint::kBold, "Plan:"), text);

  text += RenderShares(report, measure, style);
  for (const std::string& note : report.notes()) text += fmt::format("Note: {}.\n", note);
  for (const std::string& warning : report.warnings()) text += RenderWarning(warning, style);
  return text.empty() || text.ends_with("\n\n") ? text : text + '\n';
}

std::string RenderJobs(const google::protobuf::RepeatedPtrField<Job>& jobs, const Style& style) {
  std::vector<Row> rows{{"MIGRATION", "STATE", "FROM", "TO", "SLOTS", "KEYS", "SENT", "LIMIT"}};
  std::string troubles;
  for (const Job& job : jobs) {
    const admin::Migration& migration = job.migration();
    const uint64_t limit = migration.max_bytes_per_second();
    rows.push_back({std::to_string(migration.id()), RenderJobState(migration, style), job.source(),
                    job.target(), fmt::format("{}/{}", job.moved_count(), job.slot_count()),
                    FormatCount(static_cast<double>(migration.keys_sent())),
                    FormatByteCount(migration.bytes_sent()),
                    limit == 0 ? "" : FormatByteCount(limit) + "/s"});
    if (!migration.trouble().empty())
      troubles += fmt::format("  {}: {}\n", migration.id(), Printable(migration.trouble()));
  }
  return RenderTable(rows, style) + troubles;
}

}  // namespace shoal::ctl
