// A socket on the event loop. Events come from the loop, never from inside a call, and an event may
// destroy the channel.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "common/base/pinned.h"
#include "common/net/socket.h"

namespace shoal::net {

class EventLoop;

class Channel : Pinned {
 public:
  struct Events {
    std::function<void()> opened;  // After the dial and any TLS handshake. It may be null.
    std::function<void(std::string_view bytes)> received;
    std::function<void()> written;
    std::function<void(const Break&)> ended;  // The last event.
  };

  // Dials an IP address.
  Channel(EventLoop& loop, const Endpoint& target, const Origin& origin, Events events);
  Channel(EventLoop& loop, Socket socket, Events events);
  // Closes without an event. What the kernel has taken is still delivered.
  ~Channel();

  // The next may begin after the event `written`.
  void Write(std::string bytes);
  bool is_writing() const;
  size_t unwritten_size() const;

  void PauseReading();
  void ResumeReading();

  // As if the connection had broken.
  void End(Break cause);

  Endpoint LocalAddress() const;

 private:
  class Core;
  std::shared_ptr<Core> core_;
};

}  // namespace shoal::net
