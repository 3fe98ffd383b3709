// What every call to an admin port carries.
#pragma once

#include <string>

#include "common/base/clock.h"

namespace shoal::ctl {

struct Access {
  std::string password;
  Milliseconds timeout{};             // Of each call.
  bool is_timeout_shortened = false;  // From what --timeout says.
};

}  // namespace shoal::ctl
