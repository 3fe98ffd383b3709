// Plans and migrations, as JSON has them and as people read them.
#pragma once

#include <string>

#include "clusterctl/plans/rebalance_plan.h"
#include "clusterctl/text/style.h"

namespace shoal::ctl {

// What it does, as a command: "Remove 10.0.0.1:6379".
std::string DescribeStep(const Step& step);

// `loads` may be empty if the measure is slots.
ChangeReport DescribePlan(const Layout& layout, const Plan& plan, const SlotLoads& loads,
                          Measure measure);

std::string RenderChange(const ChangeReport& report, Measure measure, const Style& style);
std::string RenderJobs(const google::protobuf::RepeatedPtrField<Job>& jobs, const Style& style);

}  // namespace shoal::ctl
