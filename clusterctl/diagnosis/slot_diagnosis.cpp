#include "clusterctl/diagnosis/slot_diagnosis.h"

#include <map>

namespace shoal::ctl {
namespace {

// The two ends of one move are one problem.
void ReportOpenSlots(const Layout& layout, ClusterReport& report) {
  std::map<std::pair<std::string, std::string>, SlotSet> moves;  // By source and target.
  for (const Shard& shard : layout.shards) {
    SlotSet stranded;
    for (const admin::OpenSlot& open : shard.open_slots) {
      const Slot slot = Slot::Wrapping(open.slot());
      if (open.state() == admin::OpenSlot::STRANDED) {
        stranded.Add(slot);
      } else if (open.state() == admin::OpenSlot::MIGRATING) {
        moves[{shard.id, open.shard_id()}].Add(slot);
      } else {
        moves[{open.shard_id(), shard.id}].Add(slot);
      }
    }
    if (stranded.empty()) continue;
    AddProblem(report, "stranded_keys", shard.primary().name(),
               fmt::format("{} has keys of slots {}, which it does not own, so no client sees "
                           "them; clusterctl fix returns them",
                           shard.primary().name(), ListSlots(stranded)));
  }
  for (const auto& [ends, slots] : moves) {
    const bool is_source_known = layout.FindShard(ends.first) != nullptr;
    AddProblem(report, "open_slot", layout.NameOfShard(is_source_known ? ends.first : ends.second),
               fmt::format("{} {} {} open from {} to {}; unless a tool is still moving the keys, "
                           "run clusterctl fix",
                           slots.size() == 1 ? "slot" : "slots", ListSlots(slots),
                           slots.size() == 1 ? "is" : "are", layout.NameOfShard(ends.first),
                           layout.NameOfShard(ends.second)));
  }
}

}  // namespace

void DiagnoseSlots(const Layout& layout, ClusterReport& report) {
  ReportOpenSlots(layout, report);
  for (const admin::Migration& migration : layout.jobs) {
    const Job job = DescribeJob(layout, migration);
    if (IsRunning(migration)) *report.add_migrations() = job;
    if (migration.state() != admin::Migration::FAILED) continue;
    AddWarning(report, "migration_failed", job.source(),
               fmt::format("migration {} from {} to {} failed after {} of {}: {}", migration.id(),
                           job.source(), job.target(), job.moved_count(),
                           Counted(job.slot_count(), "slot"), Printable(migration.trouble())));
  }
}

}  // namespace shoal::ctl
