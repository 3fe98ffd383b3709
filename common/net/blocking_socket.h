// A TCP connection for a thread of its own, which may wait. Each wait ends when the peer has been
// silent for too long, or soon after another thread has called the work off.
#pragma once

#include <atomic>
#include <span>
#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/net/listener.h"

namespace shoal::net {

struct Patience {
  Milliseconds silence;
  const std::atomic<bool>& is_called_off;
};

class BlockingSocket {
 public:
  // The connection may be shared with the loop.
  BlockingSocket(Socket socket, Patience patience)
      : socket_(std::move(socket)), patience_(patience) {}

  // Tries each address of the host.
  static Result<BlockingSocket> Dial(const Endpoint& target, const Origin& origin,
                                     Patience patience);

  // At least one byte, into Socket::kLeastRoom or more. The end of the input is an error.
  Result<size_t> Read(std::span<char> room) const;
  Status Write(std::string_view bytes) const;

  // For the loop to go on with.
  Accepted Release() &&;

 private:
  Status ShakeHands() const;
  Status Await(short events) const;

  Socket socket_;
  Patience patience_;
  mutable std::string early_text_;  // That came with the end of the handshake.
};

}  // namespace shoal::net
