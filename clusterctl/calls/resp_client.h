// Commands to one node, on the port of its clients. It connects and authenticates at the first, and
// each failure names the node.
#pragma once

#include <atomic>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "clusterctl/calls/access.h"
#include "clusterctl/model/target.h"
#include "common/net/blocking_socket.h"
#include "common/resp/reply_parser.h"

namespace shoal::ctl {

using Command = std::vector<std::string>;

inline bool IsError(const resp::Reply& reply) { return reply.type == resp::Reply::Type::kError; }

class RespClient : Pinned {
 public:
  RespClient(Target target, Access access)
      : target_(std::move(target)), access_(std::move(access)) {}

  // An error from the node is a reply like any other.
  Outcome<resp::Reply> Ask(const Command& command);
  // Such an error is a failure.
  Outcome<resp::Reply> Run(const Command& command);
  // As a pipeline.
  Outcome<std::vector<resp::Reply>> AskAll(std::span<const Command> commands);

 private:
  Outcome<void> Open();
  static Result<std::vector<resp::Reply>> Exchange(const net::BlockingSocket& socket,
                                                   std::span<const Command> commands);

  Target target_;
  Access access_;
  std::atomic<bool> is_called_off_ = false;
  std::optional<net::BlockingSocket> socket_;
};

}  // namespace shoal::ctl
