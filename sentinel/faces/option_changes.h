// Options as an operator changes them at run time, through either port. The words are names, each
// followed by its value. Errors are RESP errors.
#pragma once

#include "common/resp/request_parser.h"
#include "sentinel/shell/settings.h"

namespace shoal::sentinel {

Result<GroupOptions> Changed(GroupOptions options, resp::Arguments words,
                             const SentinelSettings& settings);
Result<SentinelOptions> Changed(SentinelOptions options, resp::Arguments words);

}  // namespace shoal::sentinel
