#include "common/net/socket.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <algorithm>
#include <array>
#include <mutex>

#include "common/net/tls_session.h"

namespace shoal::net {
namespace {

constexpr size_t kRecordsInRead = 4;
constexpr size_t kEncryptedAtOnce = size_t{256} << 10;

Break ClosedByPeer() { return {Break::Kind::kClosed, "closed by the peer"}; }

Result<size_t, Break> CountOrBreak(ssize_t count) {
  if (count >= 0) return count;
  if (errno == EAGAIN || errno == EINTR) return 0;
  return Break::FromErrno();
}

Result<size_t, Break> ReceiveBytes(int socket, std::span<char> room) {
  const ssize_t count = recv(socket, room.data(), room.size(), 0);
  return count == 0 ? ClosedByPeer() : CountOrBreak(count);
}

Result<size_t, Break> SendBytes(int socket, std::span<const std::string_view> pieces) {
  if (pieces.size() == 1)
    return CountOrBreak(send(socket, pieces[0].data(), pieces[0].size(), MSG_NOSIGNAL));

  std::array<iovec, Socket::kMostPieces> vectors;
  SHOAL_CHECK(pieces.size() <= vectors.size());
  std::ranges::transform(pieces, vectors.begin(), [](std::string_view piece) {
    return iovec{const_cast<char*>(piece.data()), piece.size()};
  });
  const msghdr message{.msg_iov = vectors.data(), .msg_iovlen = pieces.size()};
  return CountOrBreak(sendmsg(socket, &message, MSG_NOSIGNAL));
}

Result<void, Break> Flush(int socket, TlsSession& session) {
  if (session.outgoing().empty()) return {};
  const Result<size_t, Break> count = SendBytes(socket, std::array{session.outgoing()});
  if (!count) return count.error();
  session.Consume(*count);
  return {};
}

// Null unless the host is an IP address.
std::shared_ptr<addrinfo> ToSocketAddress(const Endpoint& endpoint) {
  const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(), &hints, &found) !=
      0)
    return nullptr;
  return {found, freeaddrinfo};
}

Endpoint EndpointOf(int socket, decltype(getsockname) get) {
  sockaddr_storage storage{};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (get(socket, address, &size) == 0)
    getnameinfo(address, size, host.data(), host.size(), port.data(), port.size(),
                NI_NUMERICHOST | NI_NUMERICSERV);
  return {host.data(), ParsePort(port.data()).value_or(0)};
}

}  // namespace

struct Socket::SharedTls {
  std::mutex mutex;
  std::unique_ptr<TlsSession> session;
};

Break Break::FromErrno() {
  if (errno == ECONNREFUSED) return {Kind::kRefused, LastSystemError()};
  return {errno == ECONNRESET || errno == EPIPE ? Kind::kReset : Kind::kFailed, LastSystemError()};
}

bool Socket::Handshake::is_over() const {
  const std::shared_ptr<SharedTls> tls = tls_.lock();
  if (!tls) return true;
  const std::scoped_lock lock(tls->mutex);
  return tls->session->is_established();
}

void Socket::Handshake::Abort() const {
  if (!is_over()) shutdown(descriptor_, SHUT_RDWR);
}

Result<Socket, Break> Socket::StartToConnect(const Endpoint& target, const std::string& source_ip) {
  const auto address = ToSocketAddress(target);
  if (!address) return Break{Break::Kind::kFailed, "it is not an IP address"};
  FileDescriptor opened(socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!opened) return Break::FromErrno();

  const int on = 1;
  setsockopt(opened.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (!source_ip.empty()) {
    const auto source = ToSocketAddress({source_ip});
    if (!source || bind(opened.get(), source->ai_addr, source->ai_addrlen) != 0)
      return Break{Break::Kind::kFailed, FailedTo("dial from", source_ip).message};
  }
  if (connect(opened.get(), address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS)
    return Break::FromErrno();
  return Socket(std::move(opened));
}

Result<void, Break> Socket::CheckConnected() const {
  socklen_t size = sizeof errno;
  if (getsockopt(descriptor(), SOL_SOCKET, SO_ERROR, &errno, &size) == 0 && errno == 0) return {};
  return Break::FromErrno();
}

void Socket::StartTls(std::unique_ptr<TlsSession> session) {
  tls_ = std::make_shared<SharedTls>();
  tls_->session = std::move(session);
}

Result<size_t, Break> Socket::Receive(std::span<char> room) const {
  return tls_ ? ReceiveRecords(room) : ReceiveBytes(descriptor(), room);
}

Result<size_t, Break> Socket::Send(std::span<const std::string_view> pieces) const {
  return tls_ ? SendRecords(pieces) : SendBytes(descriptor(), pieces);
}

Result<size_t, Break> Socket::ReceiveRecords(std::span<char> room) const {
  SHOAL_CHECK(room.size() >= kLeastRoom);
  std::array<char, kRecordsInRead * TlsSession::kRecordSize> records;
  const std::scoped_lock lock(tls_->mutex);
  TlsSession& session = *tls_->session;
  if (session.has_peer_left()) return ClosedByPeer();
  Result<size_t, Break> count = ReceiveBytes(
      descriptor(),
      std::span(records).first(std::min(records.size(), room.size() - TlsSession::kRecordSize)));
  if (!count || *count == 0) return count;

  const Result<size_t> size = session.Decrypt({records.data(), *count}, room);
  std::ignore = Flush(descriptor(), session);  // The next read or write fails in the same way.
  if (!size) return Break{Break::Kind::kUntrusted, size.error().message};
  // That makes the descriptor readable, and the next call reports the end.
  if (session.has_peer_left()) shutdown(descriptor(), SHUT_RD);
  return *size;
}

Result<size_t, Break> Socket::SendRecords(std::span<const std::string_view> pieces) const {
  const std::scoped_lock lock(tls_->mutex);
  TlsSession& session = *tls_->session;
  size_t taken = 0;
  if (session.is_established() && session.outgoing().empty()) {
    for (std::string_view piece : pieces) {
      piece = piece.substr(0, kEncryptedAtOnce - taken);
      if (const Status encrypted = piece.empty() ? Status() : session.Encrypt(piece); !encrypted)
        return Break{Break::Kind::kFailed, encrypted.error().message};
      taken += piece.size();
    }
  }
  if (const auto flushed = Flush(descriptor(), session); !flushed) return flushed.error();
  return taken;
}

void Socket::SayGoodbye() const {
  if (!tls_) return;
  const std::scoped_lock lock(tls_->mutex);
  tls_->session->SayGoodbye();
  std::ignore = Flush(descriptor(), *tls_->session);
}

Result<Socket> Socket::Duplicate() const {
  Socket duplicate(FileDescriptor(fcntl(descriptor(), F_DUPFD_CLOEXEC, 0)));
  if (!duplicate) return Error(LastSystemError());
  duplicate.tls_ = tls_;
  return duplicate;
}

bool Socket::IsTlsEstablished() const {
  const std::scoped_lock lock(tls_->mutex);
  return tls_->session->is_established();
}

bool Socket::HasUnsentRecords() const {
  const std::scoped_lock lock(tls_->mutex);
  return !tls_->session->outgoing().empty();
}

Endpoint Socket::LocalAddress() const { return EndpointOf(descriptor(), getsockname); }
Endpoint Socket::RemoteAddress() const { return EndpointOf(descriptor(), getpeername); }

}  // namespace shoal::net
