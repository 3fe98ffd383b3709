// Follows migrations to their end, through restarts and failovers of their sources.
#pragma once

#include <string>
#include <vector>

#include "clusterctl/terminal/console.h"
#include "clusterctl/work/contacts.h"

namespace shoal::ctl {

// Shows their progress, and returns them as they ended. Fails only if a source has had no primary
// for several times the timeout.
Outcome<std::vector<admin::Migration>> WatchJobs(const Layout& layout,
                                                 std::vector<admin::Migration> jobs,
                                                 const Access& access, const Console& console);

// That all of them are done.
Outcome<void> RequireSuccess(const Layout& layout, std::span<const admin::Migration> jobs);

// For whoever stops watching; with no jobs, of all. `entry` is how the operator named the cluster.
std::string ExplainThatJobsGoOn(std::span<const admin::Migration> jobs, const Target& entry);

}  // namespace shoal::ctl
