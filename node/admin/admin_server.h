// The node's gRPC service. Its threads only carry calls to the command thread, and streams to and
// fro.
#pragma once

#include <cstdint>
#include <memory>

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "node/admin/admin_surroundings.h"

namespace shoal {

class AdminServer : Pinned {
 public:
  explicit AdminServer(const AdminSurroundings& surroundings);
  // Ends the calls that are still waiting.
  ~AdminServer();

  Status Listen(uint16_t port);

 private:
  class Service;
  std::unique_ptr<Service> service_;
};

}  // namespace shoal
