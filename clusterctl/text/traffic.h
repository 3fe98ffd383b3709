// What `top` shows: the rates between two surveys of a cluster.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "clusterctl/model/observation.h"
#include "clusterctl/text/style.h"
#include "proto/clusterctl.pb.h"

namespace shoal::ctl {

enum class TrafficOrder : uint8_t { kSlots, kTraffic, kMemory, kLag };

TopReport::Sample MeasureTraffic(const Survey& earlier, const Survey& later, TrafficOrder order);

// With as many nodes as fit in that many lines.
std::string RenderTraffic(const TopReport::Sample& sample, TrafficOrder order, size_t height,
                          const Style& style);

}  // namespace shoal::ctl
