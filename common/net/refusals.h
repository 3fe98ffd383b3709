// Peers that are not let in.
#pragma once

#include <map>

#include "common/net/channel.h"

namespace shoal::net {

// Counts the peers that TLS has turned away. It warns of the first, the second, the fourth and so
// on, so that strangers cannot flood the log.
class FailedHandshakes {
 public:
  // It passes over a break of any other kind.
  void Note(std::string_view peer, const Break& ending);
  uint64_t count() const { return count_; }

 private:
  uint64_t count_ = 0;
};

// Tells a client why, and closes its connection. Under TLS that takes a handshake.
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
