// A TCP connection that carries frames: a little-endian 32-bit length, then that many bytes.
// Events come from the loop, never from inside a call, and an event may destroy the link.
#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/pinned.h"
#include "common/net/address.h"
#include "common/net/channel.h"
#include "common/net/event_loop.h"
#include "common/net/secret_session.h"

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

  struct Events {
    std::function<void()> connected;  // Of a link that dials, once the peer has proved itself.
    std::function<void(std::string_view frame)> received;
    std::function<void(const Break&)> closed;  // The last event.
  };

  // Unless the secret is empty, both ends must prove that they know it before any frame passes.
  // The first dials an IP address.
  FrameLink(EventLoop& loop, const Endpoint& target, const Origin& origin,
            const std::string& secret, std::shared_ptr<Allowance> allowance, Events events);
  FrameLink(EventLoop& loop, Socket socket, const std::string& secret,
            std::shared_ptr<Allowance> allowance, Events events);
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
  Channel::Events ChannelEvents(bool dials);
  void Receive(std::string_view bytes);
  void DeliverFrames();
  void Shrink();
  void Draw(Allowance& allowance);
  void Write();
  std::string TakeFrames();

  std::shared_ptr<Allowance> allowance_;  // Null once trusted.
  size_t drawn_ = 0;
  // An event may destroy the link, so whoever calls one holds on to this, and asks whether it is
  // still shared.
  std::shared_ptr<const Events> events_;
  bool awaits_proof_ = false;  // To tell that it has connected.
  std::optional<SecretSession> secret_;
  ByteBuffer received_;
  std::string queued_;
  std::deque<Frames> backlog_;
  size_t next_in_backlog_ = 0;  // Of the frames at its front.
  size_t backlog_cost_ = 0;
  Channel channel_;
};

}  // namespace shoal::net
