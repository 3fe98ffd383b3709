// A connection that never waits, in plain text or under TLS. Whoever uses it watches its
// descriptor: for reading always, and for writing while it has something unsent.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "common/base/files.h"
#include "common/net/address.h"

namespace shoal::net {

class TlsContext;
class TlsSession;

// Why a connection is over.
struct Break {
  enum class Kind : uint8_t {
    kClosed,     // By the peer, in good order.
    kReset,      // By the peer.
    kRefused,    // Nothing listens there.
    kUntrusted,  // One side has not proved who it is.
    kFailed,
  };

  static Break FromErrno();

  Kind kind;
  std::string cause;
};

// How a program dials.
struct Origin {
  std::string ip;                         // Empty to leave it to the system.
  std::shared_ptr<const TlsContext> tls;  // Null for plain text.
};

class Socket {
  struct SharedTls;

 public:
  // That Receive needs under TLS. With it, nothing that has arrived stays behind unannounced.
  static constexpr size_t kLeastRoom = size_t{32} << 10;
  static constexpr size_t kMostPieces = 64;

  // A way to end a socket's TLS handshake after the socket has been handed on. It is for the thread
  // that has the socket.
  class Handshake {
   public:
    explicit Handshake(const Socket& socket)
        : descriptor_(socket.descriptor()), tls_(socket.tls_) {}

    bool is_over() const;
    // The socket's owner finds it closed.
    void Abort() const;

   private:
    int descriptor_;
    std::weak_ptr<SharedTls> tls_;
  };

  Socket() = default;
  // It must be non-blocking.
  explicit Socket(FileDescriptor descriptor) : descriptor_(std::move(descriptor)) {}

  // To an IP address. Once the descriptor is writable, CheckConnected tells the outcome.
  static Result<Socket, Break> StartToConnect(const Endpoint& target, const std::string& source_ip);
  Result<void, Break> CheckConnected() const;

  // Before any byte has passed.
  void StartTls(std::unique_ptr<TlsSession> session);

  // Both give a count, which is zero if nothing can be done now. Without pieces, Send works on what
  // is unsent.
  Result<size_t, Break> Receive(std::span<char> room) const;
  Result<size_t, Break> Send(std::span<const std::string_view> pieces) const;
  // Tells a TLS peer that nothing has been cut off.
  void SayGoodbye() const;

  // The same connection, for another thread to use at the same time.
  Result<Socket> Duplicate() const;

  bool uses_tls() const { return tls_ != nullptr; }
  // Until then, Send takes nothing.
  bool is_established() const { return !tls_ || IsTlsEstablished(); }
  bool has_unsent() const { return tls_ && HasUnsentRecords(); }

  Endpoint LocalAddress() const;
  Endpoint RemoteAddress() const;

  explicit operator bool() const { return static_cast<bool>(descriptor_); }
  int descriptor() const { return descriptor_.get(); }
  FileDescriptor Release() && { return std::move(descriptor_); }

 private:
  bool IsTlsEstablished() const;
  bool HasUnsentRecords() const;
  Result<size_t, Break> ReceiveRecords(std::span<char> room) const;
  Result<size_t, Break> SendRecords(std::span<const std::string_view> pieces) const;

  FileDescriptor descriptor_;
  std::shared_ptr<SharedTls> tls_;
};

}  // namespace shoal::net
