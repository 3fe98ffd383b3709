// Reads a command line by the grammar.
#pragma once

#include <span>
#include <string>

#include "clusterctl/grammar/grammar.h"

namespace shoal::ctl {

struct CommandLine {
  const Verb* verb = nullptr;  // Null if the help, or the version, is all that was asked for.
  Arguments arguments;
  std::string help;
};

// Without the program's name. Nothing after "--" is a flag.
Outcome<CommandLine> ParseCommandLine(const Grammar& grammar, std::span<const std::string> words);

}  // namespace shoal::ctl
