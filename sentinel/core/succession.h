// Which replica should follow the primary, judged from what the servers last said. Nothing here
// changes anything.
#pragma once

#include <cstdint>

#include "sentinel/core/group.h"

namespace shoal::sentinel {

// Whether the primary restarted and now lacks data that a replica still holds.
bool HasRestartedBehind(const Group& group);

// Whether a replica still hears from the primary, whose process therefore lives.
bool IsAnyReplicaLinked(const Group& group);

// Whether each replica that can has told of itself since then, or has had its time.
bool HaveReplicasReported(const Group& group, SteadyTime since);

enum class Standard : uint8_t {
  kLinked,    // It is being fed by the primary now.
  kUpToDate,  // It was until about the time that the primary failed.
  kAny,       // It may be stale, or empty.
};

// The best by priority, offset and run id; null if none meets the standard. A primary that has
// become a replica, and is fed by nobody, may succeed itself.
Server* ChooseSuccessor(const Group& group, Standard standard);

}  // namespace shoal::sentinel
