// Work that waits for the disk, and so belongs on a thread other than the loop's.
#pragma once

#include <functional>

#include "common/base/result.h"

namespace shoal {

// What is left to do on the loop afterwards. Its error is a reply.
using Conclusion = std::function<Status()>;
using Errand = std::function<Conclusion()>;

inline Conclusion Concluded(Status status) {
  return [status = std::move(status)] { return status; };
}

}  // namespace shoal
