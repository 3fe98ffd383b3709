// A connection that carries bytes. Events come from the loop, never from inside a call, and an
// event may destroy the stream.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include "common/net/channel.h"
#include "common/net/event_loop.h"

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
    std::function<void(const net::Break&)> ended;  // The last event.
  };

  // The first dials an IP address. Destroying either closes it without an event.
  Stream(net::EventLoop& loop, const net::Endpoint& target, const net::Origin& origin,
         Events events);
  Stream(net::EventLoop& loop, net::Socket socket, Events events);

  // What is sent in one turn of the loop leaves in one write.
  void Send(std::string_view bytes);
  // Offers the unused input again.
  void Resume();
  void EndAfterSending();
  // Nothing more will be sent.
  bool is_ending() const { return is_ending_; }

 private:
  net::Channel::Events ChannelEvents();
  void Deliver();
  void Write();
  void End(std::string cause);
  // Unless the stream is gone by then.
  void Soon(void (Stream::*job)());

  net::EventLoop& loop_;
  // An event may destroy the stream, so whoever calls one holds on to this, and asks whether it is
  // still shared.
  std::shared_ptr<const Events> events_;
  std::string input_;
  std::string queued_;
  bool is_write_due_ = false;
  bool is_ending_ = false;
  net::Channel channel_;
};

}  // namespace shoal::sentinel
