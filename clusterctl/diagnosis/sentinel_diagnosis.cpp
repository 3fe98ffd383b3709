#include "clusterctl/diagnosis/sentinel_diagnosis.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "common/base/text.h"

namespace shoal::ctl {
namespace {

struct View {
  std::string sentinel;
  const admin::WatchedGroup* group;
};

void DiagnoseGroup(SentinelReport& report, const View& view, const View& first) {
  const admin::WatchedGroup& group = *view.group;
  const auto add = [&](const char* kind, const std::string& finding) {
    AddProblem(report, kind, view.sentinel,
               fmt::format("{}, of {}: {}", view.sentinel, group.name(), finding));
  };
  if (group.primary() != first.group->primary()) {
    add("disagreement", fmt::format("the primary is {}, but {} says {}", group.primary(),
                                    first.sentinel, first.group->primary()));
  }
  for (const admin::WatchedInstance& instance : group.instances()) {
    if (instance.down()) {
      add("down", fmt::format("the {} {} is down", instance.role(), instance.address()));
    } else if (instance.role() == "replica" && !instance.linked()) {
      add("link_down",
          fmt::format("the replica {} is not linked to the primary", instance.address()));
    }
  }
  if (group.sentinels_reachable() < group.votes_needed()) {
    add("no_majority", fmt::format("a failover takes {} sentinels, and it reaches {}",
                                   group.votes_needed(), group.sentinels_reachable()));
  }
  if (!group.has_successor()) add("no_successor", "no replica is fit to be promoted");
}

}  // namespace

void AddProblem(SentinelReport& report, const char* kind, const std::string& sentinel,
                const std::string& message) {
  Problem& problem = *report.add_problems();
  problem.set_kind(kind);
  problem.set_node(sentinel);
  problem.set_message(Printable(message));
}

void DiagnoseSentinels(SentinelReport& report) {
  std::map<std::string, View> first_views;
  for (const SentinelReport::Sentinel& sentinel : report.sentinels()) {
    for (const admin::WatchedGroup& group : sentinel.status().groups()) {
      const View view{sentinel.address(), &group};
      DiagnoseGroup(report, view, first_views.emplace(group.name(), view).first->second);
    }
  }
  for (const SentinelReport::Sentinel& sentinel : report.sentinels()) {
    if (!sentinel.has_status()) continue;
    const admin::SentinelStatus& status = sentinel.status();
    const auto add = [&](const char* kind, const std::string& finding) {
      AddProblem(report, kind, sentinel.address(), sentinel.address() + ' ' + finding);
    };
    if (status.tilt()) add("tilt", "was stalled, and acts on nothing for up to 30 s");
    if (!status.state_file_error().empty())
      add("state_file", "cannot vote: " + status.state_file_error());
    for (const auto& [name, view] : first_views) {
      if (std::ranges::count(status.groups(), name, &admin::WatchedGroup::name) == 0)
        add("not_watched", "does not watch " + name);
    }
  }
  report.set_healthy(report.problems().empty());
}

}  // namespace shoal::ctl
