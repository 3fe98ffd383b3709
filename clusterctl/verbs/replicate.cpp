// clusterctl replicate: makes a node a replica, and stays until it has synced.

#include <thread>

#include "clusterctl/verbs/verbs.h"
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {
namespace {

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
Outcome<admin::NodeStatus> AwaitLink(NodeClient& node, const Invocation& invocation) {
  const std::string name = invocation.nodes.front().ToString();
  SteadyTime hopeful_at = std::chrono::steady_clock::now();
  SteadyTime next_report_at = hopeful_at + Milliseconds(kReportPause) / 4;
  for (std::string reported;; std::this_thread::sleep_for(kSyncPollPause)) {
    Outcome<admin::NodeStatus> status = node.GetStatus();
    if (!status) return status;
    if (!Follows(*status, invocation.primary))
      return FailWith(ExitCode::kRefused, "{} has been given another role meanwhile", name);
    const admin::Upstream& link = status->upstream();
    if (link.state() == "connected") return status;

    const SteadyTime now = std::chrono::steady_clock::now();
    if (link.error().empty()) hopeful_at = now;
    const bool is_between_attempts = link.state() == "connect";
    if (is_between_attempts && now - hopeful_at > invocation.access.timeout) {
      return FailWith(ExitCode::kUnhealthy, "{} cannot follow {}, and keeps trying: {}", name,
                      Printable(invocation.primary.ToString()), Printable(link.error()));
    }
    const std::string progress = DescribeProgress(link);
    if (now < next_report_at || progress == reported) continue;
    invocation.console.Tell((reported = progress) + '\n');
    next_report_at = now + kReportPause;
  }
}

}  // namespace

Outcome<ExitCode> Replicate(const Invocation& invocation) {
  const Target& target = invocation.nodes.front();
  const std::string primary = Printable(invocation.primary.ToString());
  if (target.address == invocation.primary)
    return FailWith(ExitCode::kUsage, "{} cannot be its own replica", primary);
  NodeClient node(target, invocation.access);
  const Outcome<admin::NodeStatus> before = node.GetStatus();
  if (!before) return before.error();

  // A replica that is refusing its primary has keys to lose too.
  const bool is_settled =
      Follows(*before, invocation.primary) && before->upstream().state() == "connected";
  if (before->keys() > 0 && !is_settled && !invocation.confirmed) {
    const Outcome<void> confirmed =
        Console::Confirm(fmt::format("{} has {}. Replace them with those of {}?", target.ToString(),
                                     Counted(before->keys(), "key"), primary));
    if (!confirmed) return confirmed.error();
  }
  const Outcome<bool> changed = node.Replicate(invocation.primary);
  const Outcome<admin::NodeStatus> after = changed ? AwaitLink(node, invocation) : changed.error();
  if (!after) return after.error();

  ReplicateReport report;
  report.set_replica(target.address.ToString());
  report.set_changed(*changed);
  *report.mutable_upstream() = after->upstream();
  report.set_keys(after->keys());
  invocation.console.Finish(
      report, fmt::format("{} is a replica of {}, with {}.\n", target.ToString(), primary,
                          Counted(after->keys(), "key")));
  return ExitCode::kSuccess;
}

}  // namespace shoal::ctl
