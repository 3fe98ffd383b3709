#include "common/admin/tls_relay.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <array>

#include "common/base/log.h"
#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal {
namespace {

// It reads no more until the other side has taken what it has read.
net::Channel::Events Between(net::Channel& own, net::Channel& other,
                             const std::function<void(const net::Break&)>& on_end) {
  return {.received =
              [&own, &other](std::string_view bytes) {
                own.PauseReading();
                other.Write(std::string(bytes));
              },
          .written = [&other] { other.ResumeReading(); },
          .ended = on_end};
}

// gRPC tells a call nothing of its connection but the name of the peer. Nobody can connect to this
// one, since nothing listens on it.
bool GiveName(const FileDescriptor& socket, std::string_view name) {
  sockaddr_un address{.sun_family = AF_UNIX};
  const size_t size = offsetof(sockaddr_un, sun_path) + 1 +
                      name.copy(&address.sun_path[1], sizeof address.sun_path - 1);
  return bind(socket.get(), reinterpret_cast<const sockaddr*>(&address),
              static_cast<socklen_t>(size)) == 0;
}

}  // namespace

TlsRelays::Relay::Relay(net::EventLoop& loop, net::Accepted accepted, net::Socket inner_socket,
                        const std::function<void(const net::Break&)>& on_end)
    : ip(accepted.remote.host),
      outer(loop, std::move(accepted.socket), Between(outer, inner, on_end)),
      inner(loop, std::move(inner_socket), Between(inner, outer, on_end)) {}

Result<FileDescriptor> TlsRelays::Add(net::Accepted accepted) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return Error(LastSystemError());
  FileDescriptor own(ends[0]);
  FileDescriptor for_grpc(ends[1]);
  const std::string name = fmt::format("shoal-{:016x}-{}", ++count_, ToHex(SecureRandomBytes(16)));
  if (!GiveName(own, name)) return Error(LastSystemError());

  if (relays_.size() == limit_) relays_.erase(relays_.begin());
  const auto on_end = [this, name, from = accepted.remote](const net::Break& ending) {
    if (ending.kind == net::Break::Kind::kUntrusted)
      Log(LogLevel::kVerbose, "Turned {} away from the admin port: {}", from.ToString(),
          ending.cause);
    relays_.erase(name);
  };
  relays_.try_emplace(name, loop_, std::move(accepted), net::Socket(std::move(own)), on_end);
  return for_grpc;
}

std::string TlsRelays::IpOf(std::string_view peer) const {
  const auto found = relays_.find(peer.substr(peer.find(':') + 1));
  return found == relays_.end() ? "" : found->second.ip;
}

}  // namespace shoal
