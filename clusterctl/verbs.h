// clusterctl's verbs, one a file. Each reports its own result; a failure is for the caller to
// report.
#pragma once

#include <vector>

#include "clusterctl/console.h"
#include "clusterctl/node_client.h"

namespace shoal::ctl {

struct Invocation {
  std::vector<Target> nodes;  // At least one.
  Access access;
  const Console& console;
  bool confirmed = false;
  bool dry_run = false;
};

Outcome<ExitCode> Create(const Invocation& invocation);
Outcome<ExitCode> ShowStatus(const Invocation& invocation);
Outcome<ExitCode> Check(const Invocation& invocation);

}  // namespace shoal::ctl
