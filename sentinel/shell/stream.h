// A connection that carries bytes. Events come from the loop, never from inside a call, and an
// event may destroy the stream.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "common/net/listener.h"
#include "sentinel/core/link.h"

namespace shoal::sentinel {

class Stream : Pinned {
 public:
  // The stream ends when this much has arrived unused, or waits to be sent.
  static constexpr size_t kInputLimit = size_t{1} << 20;
  static constexpr size_t kOutputLimit = size_t{32} << 20;

  struct Events {
    std::function<void(std::string local_ip)> opened;  // Only of a stream that dials.
    // Removes what it uses from the front. The rest comes again, with what follows it.
    std::function<void(std::string_view& input)> received;
    std::function<void(Ending)> ended;  // The last event.
  };

  // Dials an IP address, from `source_ip` unless that is empty.
  Stream(net::EventLoop& loop, const net::Endpoint& target, const std::string& source_ip,
         Events events);
  Stream(net::EventLoop& loop, net::Accepted accepted, Events events);
  // Closes without an event.
  ~Stream();

  // What is sent in one turn of the loop leaves in one write.
  void Send(std::string_view bytes);
  // Offers the unused input again.
  void Resume();
  void EndAfterSending();
  // Nothing more will be sent.
  bool is_ending() const;

 private:
  class Socket;
  std::shared_ptr<Socket> socket_;
};

}  // namespace shoal::sentinel
