// What every call to an admin port carries.
#pragma once

#include <algorithm>
#include <string>

#include "common/base/clock.h"

namespace shoal::ctl {

struct Access {
  std::string password;
  Milliseconds timeout{};             // Of each call.
  bool is_timeout_shortened = false;  // From what --timeout says.

  // For calls to which a node that hangs must not cost the whole timeout.
  Access Within(Milliseconds limit) const {
    return {password, std::min(timeout, limit), is_timeout_shortened || limit < timeout};
  }
  double seconds() const { return std::chrono::duration<double>(timeout).count(); }
};

}  // namespace shoal::ctl
