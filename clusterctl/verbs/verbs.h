// clusterctl's verbs. Each reports its own result; a failure is for the caller to report.
#pragma once

#include <vector>

#include "clusterctl/calls/node_client.h"
#include "clusterctl/terminal/console.h"

namespace shoal::ctl {

struct SentinelArguments {
  std::string group;
  std::string primary;
  uint32_t quorum = 0;
  std::vector<std::string> options;  // NAME=VALUE.
  std::string server_password;
  std::string member;
  bool force = false;
};

struct Invocation {
  std::vector<Target> nodes;  // At least one.
  Access access;
  const Console& console;
  bool confirmed = false;
  bool dry_run = false;
  size_t replicas = 0;  // Of `create`.
  FailoverMode failover_mode = admin::FailOverShardRequest::PLANNED;
  net::Endpoint primary;  // Of `replicate`.
  SentinelArguments sentinel;
};

Outcome<ExitCode> Create(const Invocation& invocation);
Outcome<ExitCode> ShowStatus(const Invocation& invocation);
Outcome<ExitCode> Check(const Invocation& invocation);
Outcome<ExitCode> Failover(const Invocation& invocation);
Outcome<ExitCode> Replicate(const Invocation& invocation);

Outcome<ExitCode> SentinelMonitor(const Invocation& invocation);
Outcome<ExitCode> SentinelStatus(const Invocation& invocation);
Outcome<ExitCode> SentinelFailover(const Invocation& invocation);
Outcome<ExitCode> SentinelRemove(const Invocation& invocation);
Outcome<ExitCode> SentinelForget(const Invocation& invocation);

}  // namespace shoal::ctl
