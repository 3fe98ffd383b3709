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
  // The descriptor is non-blocking, and may be shared with the loop.
  BlockingSocket(FileDescriptor socket, Patience patience)
      : socket_(std::move(socket)), patience_(patience) {}

  // Tries each address of the host, from `source_ip` unless that is empty.
  static Result<BlockingSocket> Dial(const Endpoint& target, const std::string& source_ip,
                                     Patience patience);

  // At least one byte. The end of the input is an error.
  Result<size_t> Read(std::span<char> room) const;
  Status Write(std::string_view bytes) const;

  // For the loop to go on with.
  Accepted Release() &&;

 private:
  Status Await(short events) const;

  FileDescriptor socket_;
  Patience patience_;
};

}  // namespace shoal::net
