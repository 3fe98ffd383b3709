// Reports as people read them.
#pragma once

#include <string>

#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

std::string RenderStatus(const ClusterReport& report);
std::string RenderVerdict(const ClusterReport& report);
std::string RenderPlan(const CreateReport& report);
std::string RenderWarnings(const CreateReport& report);
std::string RenderFailover(const FailoverReport& report);
std::string RenderSentinels(const SentinelReport& report);

}  // namespace shoal::ctl
