#include "clusterctl/text/slot_map.h"

#include <algorithm>

#include "clusterctl/model/observation.h"

namespace shoal::ctl {
namespace {

// Powers of two, so that each cell has as many slots.
constexpr size_t kMostCells = 64;
constexpr size_t kFewestCells = 16;
constexpr std::string_view kUnowned = "no owner";

struct Strip {
  std::string name;
  SlotSet owned;
  SlotSet arriving;
  SlotSet leaving;
  Tint tint;
};

std::string RenderCell(const Strip& strip, const SlotSet& cell, const Style& style) {
  const size_t owned = (strip.owned & cell).size();
  if (!(strip.leaving & cell).empty()) return style.Paint(Tint::kYellow, "-");
  if (!(strip.arriving & cell).empty()) return style.Paint(Tint::kYellow, "+");
  if (owned == 0) return style.Paint(Tint::kFaint, style.has_blocks ? "·" : ".");
  if (owned == cell.size()) return style.Paint(strip.tint, style.has_blocks ? "■" : "#");
  return style.Paint(strip.tint, style.has_blocks ? "□" : ":");
}

std::vector<Strip> ListStrips(const ClusterReport& report) {
  std::vector<Strip> strips;
  SlotSet unowned = SlotSet::All();
  for (const NodeReport& node : report.nodes()) {
    if (node.role() != "primary") continue;
    Strip strip{.name = node.address(),
                .owned = ToSlotSet(node.slots()),
                .tint = node.reachable() && !node.failed() ? Tint::kCyan : Tint::kRed};
    for (const Job& job : report.migrations()) {
      const admin::Migration& migration = job.migration();
      const SlotSet left = ToSlotSet(migration.slots()) & ~ToSlotSet(migration.moved());
      if (migration.source_shard_id() == node.shard_id()) strip.leaving = strip.leaving | left;
      if (migration.target_shard_id() == node.shard_id()) strip.arriving = strip.arriving | left;
    }
    unowned = unowned & ~strip.owned;
    strips.push_back(std::move(strip));
  }
  if (!unowned.empty())
    strips.push_back({.name = std::string(kUnowned), .owned = unowned, .tint = Tint::kRed});
  return strips;
}

}  // namespace

std::string RenderSlotMap(const ClusterReport& report, const Style& style) {
  const std::vector<Strip> strips = ListStrips(report);
  size_t name_width = kUnowned.size();
  for (const Strip& strip : strips) name_width = std::max(name_width, strip.name.size());
  size_t cells = kMostCells;
  while (cells > kFewestCells && name_width + cells + 4 > style.width) cells /= 2;

  std::vector<Row> rows{{"SLOT MAP", fmt::format("0{:>{}}", kSlotCount - 1, cells - 1)}};
  const size_t span = kSlotCount / cells;
  for (const Strip& strip : strips) {
    std::string line;
    for (size_t first = 0; first < kSlotCount; first += span) {
      const SlotSet cell(SlotRange{Slot::Wrapping(first), Slot::Wrapping(first + span - 1)});
      line += RenderCell(strip, cell, style);
    }
    rows.push_back({strip.name, line});
  }
  return RenderTable(rows, style);
}

}  // namespace shoal::ctl
