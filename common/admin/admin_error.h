// How a call of an admin API ends, in terms that need no gRPC header.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "common/base/result.h"

namespace shoal {

struct AdminError {
  enum class Kind : uint8_t { kInvalidRequest, kRefused, kUnauthenticated, kBarred };

  Kind kind;
  std::string message;
};

// Called once for each request, at once or later.
template <typename Reply>
using Respond = std::function<void(Result<Reply, AdminError>)>;

}  // namespace shoal
