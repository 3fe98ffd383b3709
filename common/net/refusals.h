// Tells a client why it is not let in, and closes its connection. Under TLS that takes a handshake.
#pragma once

#include <map>

#include "common/net/channel.h"

namespace shoal::net {

class Refusals : Pinned {
 public:
  // Past so many handshakes at once, the oldest is closed.
  static constexpr size_t kLimit = 8;

  explicit Refusals(EventLoop& loop) : loop_(loop) {}

  void TurnAway(Socket socket, std::string_view reply);

 private:
  EventLoop& loop_;
  std::map<uint64_t, Channel> waiting_;
  uint64_t last_id_ = 0;
};

}  // namespace shoal::net
