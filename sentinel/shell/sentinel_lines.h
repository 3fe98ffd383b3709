// The lines of a configuration file that start with `sentinel`.
#pragma once

#include <vector>

#include "sentinel/shell/settings.h"

namespace shoal::sentinel {

// In any order, as Redis writes them. An error names the line, and never repeats a secret.
Status ReadSentinelLines(std::vector<config::Directive> lines, SentinelSettings& settings);

}  // namespace shoal::sentinel
