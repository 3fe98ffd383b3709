// clusterctl's grammar: its verbs, their flags and their help.
#pragma once

#include <string>
#include <vector>

#include "clusterctl/verbs/verbs.h"

namespace shoal::ctl {

using Verb = Outcome<ExitCode> (*)(const Invocation&);

struct Options {
  Verb verb = nullptr;
  std::vector<std::string> nodes;
  std::string password_file;
  double timeout = 10;
  bool yes = false;
  bool dry_run = false;
  std::string replicas = "0";
  FailoverMode failover_mode = admin::FailOverShardRequest::PLANNED;
  std::string primary;
  SentinelArguments sentinel;
  std::string server_password_file;
  std::string help;  // If that, or the version, is all that was asked for.
};

Outcome<Options> ParseCommandLine(int argc, char** argv);

}  // namespace shoal::ctl
