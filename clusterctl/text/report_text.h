// Reports as people read them.
#pragma once

#include <string>

#include "clusterctl/text/style.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

std::string RenderStatus(const ClusterReport& report, const Style& style = {});
// The problems, or that there are none, and the warnings.
std::string RenderVerdict(const ClusterReport& report, const Style& style);
std::string RenderPlan(const CreateReport& report, const Style& style);
std::string RenderWarnings(const google::protobuf::RepeatedPtrField<std::string>& warnings,
                           const Style& style);
std::string RenderFailover(const FailoverReport& report, const Style& style);
std::string RenderSentinels(const SentinelReport& report, const Style& style);

// Cells of a table.
std::string RenderState(const NodeReport& node, const Style& style);
std::string RenderLag(const NodeReport& node);

}  // namespace shoal::ctl
