// Carries a TLS connection to and from gRPC, which gets its plain text on a socket pair. gRPC's own
// TLS would follow neither the settings for versions and ciphers nor a renewed certificate.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "common/net/channel.h"
#include "common/net/listener.h"

namespace shoal {

class TlsRelays : Pinned {
 public:
  // Past the limit the oldest is closed.
  TlsRelays(net::EventLoop& loop, size_t limit) : loop_(loop), limit_(limit) {}

  // Gives the end for gRPC.
  Result<FileDescriptor> Add(net::Accepted accepted);

  // The IP address behind gRPC's name for a peer. Empty once the connection is over.
  std::string IpOf(std::string_view peer) const;

 private:
  struct Relay {
    Relay(net::EventLoop& loop, net::Accepted accepted, net::Socket inner_socket,
          const std::function<void(const net::Break&)>& on_end);

    std::string ip;
    net::Channel outer;
    net::Channel inner;
  };

  net::EventLoop& loop_;
  size_t limit_;
  std::map<std::string, Relay, std::less<>> relays_;  // By the name of their end, oldest first.
  uint64_t count_ = 0;
};

}  // namespace shoal
