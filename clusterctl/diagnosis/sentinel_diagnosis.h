// From what the sentinels said to what would keep a group from being failed over.
#pragma once

#include <string>

#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

void AddProblem(SentinelReport& report, const char* kind, const std::string& sentinel,
                const std::string& message);

// Adds the problems of the sentinels that gave a status, and sets `healthy`.
void DiagnoseSentinels(SentinelReport& report);

}  // namespace shoal::ctl
