// Runs the errands of commands on a thread of its own, one at a time. Only the caller waits.
#pragma once

#include <optional>

#include "common/base/background_thread.h"
#include "common/base/errand.h"
#include "common/net/event_loop.h"
#include "node/engine/call.h"

namespace shoal {

class Errands : Pinned {
 public:
  explicit Errands(net::EventLoop& loop) : loop_(loop) {}

  // The reply is OK, or the error of the errand's conclusion.
  void Run(Call& call, Errand errand);

 private:
  net::EventLoop& loop_;
  std::optional<BackgroundThread> thread_;
};

}  // namespace shoal
