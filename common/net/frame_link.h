// A TCP connection that carries frames: a little-endian 32-bit length, then that many bytes.
// Events come from the loop, never from inside a call, and an event may destroy the link.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/pinned.h"
#include "common/net/address.h"
#include "common/net/event_loop.h"
#include "common/net/listener.h"

namespace shoal::net {

class FrameLink : Pinned {
 public:
  static constexpr size_t kFrameLimit = size_t{16} << 20;
  // A peer that falls this far behind is disconnected.
  static constexpr size_t kSendQueueLimit = size_t{64} << 20;

  // Of frames that may wait. Past this, more of them are refused.
  static constexpr size_t kBacklogLimit = size_t{64} << 20;

  // What the links whose other end is not yet trusted may take. They share one, and a link that
  // would overdraw it is closed.
  struct Allowance {
    size_t frame_limit;
    size_t bytes_left;  // For unfinished frames. Each link has a few kilobytes besides.
  };

  struct Ending {
    std::string cause;
    bool is_refusal = false;  // Of the dial: nothing listens there.
  };

  struct Events {
    std::function<void()> connected;  // Only of a link that dials.
    std::function<void(std::string_view frame)> received;
    std::function<void(const Ending&)> closed;  // The last event.
  };

  // Dials an IP address, from `source_ip` unless that is empty.
  FrameLink(EventLoop& loop, const Endpoint& target, const std::string& source_ip,
            std::shared_ptr<Allowance> allowance, Events events);
  FrameLink(EventLoop& loop, Accepted accepted, std::shared_ptr<Allowance> allowance,
            Events events);
  // Closes without an event. Frames that the kernel has taken are still delivered.
  ~FrameLink();

  void Send(std::string_view frame);

  // For frames that those of Send may overtake. Links can share them. Takes all of them or none.
  using Frames = std::shared_ptr<const std::vector<std::string>>;
  [[nodiscard]] bool SendWhenFree(Frames frames);
  // That the kernel has yet to take.
  size_t queued_bytes() const;

  // Frees the link from the allowance.
  void Trust();

 private:
  class Stream;
  std::shared_ptr<Stream> stream_;
};

}  // namespace shoal::net
