// clusterctl replicate: makes a node a replica, and stays until it has synced.

#include <thread>

#include "clusterctl/plans/member_plans.h"
#include "clusterctl/verbs/change.h"
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {
namespace {

constexpr Parameter kFollower{"replica", "NODE", "The node, whose data is replaced",
                              Parameter::Count::kOne};
constexpr Parameter kLeader{
    "primary", "NODE",
    "A node of the shard; or, outside a cluster, the server as the node is to dial it",
    Parameter::Count::kOne};

constexpr Milliseconds kSyncPollPause{50};
constexpr Seconds kReportPause{1};

bool Follows(const admin::NodeStatus& status, const net::Endpoint& primary) {
  return status.upstream().host() == primary.host && status.upstream().port() == primary.port;
}

std::string DescribeProgress(const admin::Upstream& link) {
  if (link.state() != "sync") {
    return link.error().empty() ? "Waiting for the primary."
                                : fmt::format("Trying again: {}.", Printable(link.error()));
  }
  const std::string received = FormatByteCount(link.sync_received());
  if (link.sync_total() == 0) return fmt::format("Received {}.", received);
  if (link.sync_received() == link.sync_total()) return fmt::format("Loading {}.", received);
  return fmt::format("Received {} of {}.", received, FormatByteCount(link.sync_total()));
}

// A sync takes as long as it takes. The deadline is for a node whose attempts keep failing.
Outcome<admin::NodeStatus> AwaitLink(NodeClient& node, const std::string& name,
                                     const net::Endpoint& primary, const Invocation& invocation) {
  SteadyTime hopeful_at = std::chrono::steady_clock::now();
  SteadyTime next_report_at = hopeful_at + Milliseconds(kReportPause) / 4;
  for (std::string reported;; std::this_thread::sleep_for(kSyncPollPause)) {
    Outcome<admin::NodeStatus> status = node.GetStatus();
    if (!status) return status;
    if (!Follows(*status, primary))
      return FailWith(ExitCode::kRefused, "{} has been given another role meanwhile", name);
    const admin::Upstream& link = status->upstream();
    if (link.state() == "connected") return status;

    const SteadyTime now = std::chrono::steady_clock::now();
    if (link.error().empty()) hopeful_at = now;
    const bool is_between_attempts = link.state() == "connect";
    if (is_between_attempts && now - hopeful_at > invocation.access.timeout) {
      return FailWith(ExitCode::kUnhealthy, "{} cannot follow {}, and keeps trying: {}", name,
                      Printable(primary.ToString()), Printable(link.error()));
    }
    const std::string progress = DescribeProgress(link);
    if (now < next_report_at || progress == reported) continue;
    invocation.console.Tell((reported = progress) + '\n');
    next_report_at = now + kReportPause;
  }
}

Outcome<ExitCode> FollowServer(NodeClient& node, const Target& target,
                               const admin::NodeStatus& before, const Invocation& invocation) {
  const Result<net::Endpoint> primary = net::ParseEndpoint(invocation.arguments.Text(kLeader));
  if (!primary) return Failure{ExitCode::kUsage, primary.error().message};
  const std::string name = target.ToString();
  const std::string primary_name = Printable(primary->ToString());
  if (target.address == *primary)
    return FailWith(ExitCode::kUsage, "{} cannot be its own replica", name);

  ReplicateReport report;
  report.set_replica(target.address.ToString());
  if (invocation.is_dry_run()) {
    report.set_keys(before.keys());
    invocation.console.Finish(
        report, fmt::format("Plan: make {}, which has {}, a replica of {}.\n\n{}", name,
                            Counted(before.keys(), "key"), primary_name, kDryRunEnd));
    return ExitCode::kSuccess;
  }
  // A replica that is refusing its primary has keys to lose too.
  const bool is_settled = Follows(before, *primary) && before.upstream().state() == "connected";
  if (before.keys() > 0 && !is_settled) {
    const Outcome<void> confirmed =
        invocation.Confirm(fmt::format("{} has {}. Replace them with those of {}?", name,
                                       Counted(before.keys(), "key"), primary_name));
    if (!confirmed) return confirmed.error();
  }
  const Outcome<bool> changed = node.Replicate(*primary);
  if (!changed) return changed.error();
  const OnInterruption farewell(
      fmt::format("{} goes on with its sync; REPLICAOF NO ONE stops it", name));
  const Outcome<admin::NodeStatus> after = AwaitLink(node, name, *primary, invocation);
  if (!after) return after.error();

  report.set_changed(*changed);
  *report.mutable_upstream() = after->upstream();
  report.set_keys(after->keys());
  invocation.console.Finish(report, fmt::format("{} is a replica of {}, with {}.\n", name,
                                                primary_name, Counted(after->keys(), "key")));
  return ExitCode::kSuccess;
}

Outcome<ExitCode> Replicate(const Invocation& invocation) {
  const Outcome<Target> target = invocation.Locate(kFollower);
  if (!target) return target.error();
  NodeClient node(*target, invocation.access);
  const Outcome<admin::NodeStatus> status = node.GetStatus();
  if (!status) return status.error();
  if (!status->has_cluster()) return FollowServer(node, *target, *status, invocation);

  return RunChange(
      invocation, {*target}, [&](const Layout& layout, const SlotLoads&) -> Outcome<Plan> {
        const std::string& id = status->cluster().node_id();
        if (layout.FindNode(id) == nullptr) return layout.Identify(id).error();
        const auto primary =
            IdentifyNode(layout, invocation.arguments.Text(kLeader), invocation.access);
        if (primary) return PlanReplication(layout, id, *primary);
        return FailWith(primary.error().code, "{} is in cluster mode, and {}", target->ToString(),
                        primary.error().message);
      });
}

}  // namespace

Verb ReplicateVerb() {
  return {"replicate",
          "Make a node a replica, in a cluster or of any server",
          {"clusterctl replicate 10.0.0.2:6379 10.0.0.1:6379",
           "clusterctl replicate 94dc5c29 2c291bc6 --via 10.0.0.1:6379"},
          {kFollower, kLeader, kVia, kYes, kDryRun},
          Replicate};
}

}  // namespace shoal::ctl
