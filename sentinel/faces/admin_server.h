// The sentinel's gRPC service, whose calls are answered on the loop.
#pragma once

#include <memory>

#include "common/acl/authority.h"
#include "sentinel/shell/runner.h"

namespace shoal::sentinel {

class AdminServer : Pinned {
 public:
  AdminServer(net::EventLoop& loop, const SentinelSettings& settings,
              const net::ListenPolicy& policy, Runner& runner, acl::Authority& authority);
  // Ends the calls that are still waiting.
  ~AdminServer();

  Status Listen(uint16_t port);

 private:
  class Service;
  std::unique_ptr<Service> service_;
};

}  // namespace shoal::sentinel
