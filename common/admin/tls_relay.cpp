#include "common/admin/tls_relay.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <algorithm>
#include <array>

#include "common/base/log.h"
#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal {
namespace {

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

void TlsRelays::Add(net::Accepted accepted, std::function<void(FileDescriptor)> hand_over) {
  if (relays_.size() == limit_) {
    const auto unfinished =
        std::ranges::find_if(relays_, [](const auto& named) { return !named.second.inner; });
    relays_.erase(unfinished != relays_.end() ? unfinished : relays_.begin());
  }
  const std::string name = fmt::format("shoal-{:016x}-{}", ++count_, ToHex(SecureRandomBytes(16)));
  Relay& relay = relays_[name] = {accepted.remote};
  net::Channel::Events events = Between(relay.outer, relay.inner, name);
  events.opened = [this, name, hand_over = std::move(hand_over)] {
    Result<FileDescriptor> for_grpc = Connect(name);
    if (for_grpc) return hand_over(std::move(*for_grpc));
    Log(LogLevel::kWarning, "Cannot serve a connection to the admin port: {}",
        for_grpc.error().message);
    relays_.erase(name);
  };
  relay.outer =
      std::make_unique<net::Channel>(loop_, std::move(accepted.socket), std::move(events));
}

std::string TlsRelays::IpOf(std::string_view peer) const {
  const auto found = relays_.find(peer.substr(peer.find(':') + 1));
  return found == relays_.end() ? "" : found->second.remote.host;
}

Result<FileDescriptor> TlsRelays::Connect(const std::string& name) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()) != 0)
    return Error(LastSystemError());
  FileDescriptor own(ends[0]);
  FileDescriptor for_grpc(ends[1]);
  if (!GiveName(own, name)) return Error(LastSystemError());
  Relay& relay = relays_.at(name);
  relay.inner = std::make_unique<net::Channel>(loop_, net::Socket(std::move(own)),
                                               Between(relay.inner, relay.outer, name));
  return for_grpc;
}

// It reads no more until the other side has taken what it has read.
net::Channel::Events TlsRelays::Between(const std::unique_ptr<net::Channel>& own,
                                        const std::unique_ptr<net::Channel>& other,
                                        const std::string& name) {
  return {.received =
              [&own, &other](std::string_view bytes) {
                own->PauseReading();
                other->Write(std::string(bytes));
              },
          .written = [&other] { other->ResumeReading(); },
          .ended =
              [this, name](const net::Break& ending) {
                failed_handshakes_.Note(relays_.at(name).remote.ToString(), ending);
                relays_.erase(name);
              }};
}

}  // namespace shoal
