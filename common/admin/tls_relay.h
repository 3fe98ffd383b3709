// Carries TLS connections to and from gRPC, which gets their plain text on socket pairs. gRPC's own
// TLS would follow neither the settings for versions and ciphers nor a renewed certificate.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/net/listener.h"
#include "common/net/refusals.h"

namespace shoal {

class TlsRelays : Pinned {
 public:
  // Past the limit the oldest is closed, and first any whose handshake is not over.
  TlsRelays(net::EventLoop& loop, size_t limit) : loop_(loop), limit_(limit) {}

  // After the handshake, `hand_over` gets the end for gRPC.
  void Add(net::Accepted accepted, std::function<void(FileDescriptor)> hand_over);

  // The IP address behind gRPC's name for a peer. Empty once the connection is over.
  std::string IpOf(std::string_view peer) const;

 private:
  struct Relay {
    net::Endpoint remote;
    std::unique_ptr<net::Channel> outer;
    std::unique_ptr<net::Channel> inner;  // Null during the handshake.
  };

  Result<FileDescriptor> Connect(const std::string& name);
  net::Channel::Events Between(const std::unique_ptr<net::Channel>& own,
                               const std::unique_ptr<net::Channel>& other, const std::string& name);

  net::EventLoop& loop_;
  size_t limit_;
  std::map<std::string, Relay, std::less<>> relays_;  // By the name of their end, oldest first.
  uint64_t count_ = 0;
  net::FailedHandshakes failed_handshakes_;
};

}  // namespace shoal
