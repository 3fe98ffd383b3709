#include "common/net/blocking_socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <future>
#include <memory>
#include <thread>

#include "common/base/function_ref.h"
#include "common/base/text.h"

namespace shoal::net {
namespace {

constexpr Milliseconds kSlice{20};  // Between looks at whether the work is called off.

using Addresses = std::shared_ptr<addrinfo>;

Status AwaitInSlices(Patience patience, FunctionRef<bool()> wait_a_slice) {
  const SteadyTime end = std::chrono::steady_clock::now() + patience.silence;
  while (!patience.is_called_off) {
    if (wait_a_slice()) return {};
    if (std::chrono::steady_clock::now() >= end)
      return Fail("no answer for {:g} s", std::chrono::duration<double>(patience.silence).count());
  }
  return Error("it was called off");
}

Result<Addresses> LookUp(const std::string& host, uint16_t port) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found);
  if (error != 0) return Fail("cannot resolve {}: {}", Quoted(host), gai_strerror(error));
  return Addresses(found, freeaddrinfo);
}

// A lookup cannot be interrupted, so it gets a thread that can be left behind.
Result<Addresses> Resolve(const Endpoint& target, Patience patience) {
  if (NormalizeIp(target.host)) return LookUp(target.host, target.port);
  std::packaged_task lookup([target] { return LookUp(target.host, target.port); });
  std::future<Result<Addresses>> answer = lookup.get_future();
  std::thread(std::move(lookup)).detach();
  const Status answered =
      AwaitInSlices(patience, [&] { return answer.wait_for(kSlice) == std::future_status::ready; });
  if (!answered)
    return Fail("cannot resolve {}: {}", Quoted(target.host), answered.error().message);
  return answer.get();
}

Result<FileDescriptor> StartToConnect(const addrinfo& address, const std::string& source_ip) {
  FileDescriptor opened(socket(address.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!opened) return Error(LastSystemError());
  const int on = 1;
  setsockopt(opened.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (!source_ip.empty()) {
    const Result<Addresses> source = LookUp(source_ip, 0);
    if (!source) return source.error();
    if (bind(opened.get(), (*source)->ai_addr, (*source)->ai_addrlen) != 0)
      return FailedTo("dial from", source_ip);
  }
  if (connect(opened.get(), address.ai_addr, address.ai_addrlen) != 0 && errno != EINPROGRESS)
    return Error(LastSystemError());
  return opened;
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

Result<BlockingSocket> BlockingSocket::Dial(const Endpoint& target, const std::string& source_ip,
                                            Patience patience) {
  const Result<Addresses> addresses = Resolve(target, patience);
  if (!addresses) return addresses.error();
  Status status = Error("it has no address");
  for (const addrinfo* address = addresses->get(); address != nullptr; address = address->ai_next) {
    Result<FileDescriptor> started = StartToConnect(*address, source_ip);
    if (!started) {
      status = started.error();
      continue;
    }
    BlockingSocket dialled(std::move(*started), patience);
    status = dialled.Await(POLLOUT);
    if (!status) continue;
    socklen_t size = sizeof errno;
    if (getsockopt(dialled.socket_.get(), SOL_SOCKET, SO_ERROR, &errno, &size) == 0 && errno == 0)
      return dialled;
    status = Error(LastSystemError());
  }
  return status.error();
}

Result<size_t> BlockingSocket::Read(std::span<char> room) const {
  while (true) {
    if (const Status ready = Await(POLLIN); !ready) return ready.error();
    const ssize_t count = recv(socket_.get(), room.data(), room.size(), 0);
    if (count > 0) return count;
    if (count == 0) return Error("the connection was closed");
    if (errno != EAGAIN && errno != EINTR) return Error(LastSystemError());
  }
}

Status BlockingSocket::Write(std::string_view bytes) const {
  while (!bytes.empty()) {
    if (Status ready = Await(POLLOUT); !ready) return ready;
    const ssize_t count = send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EAGAIN && errno != EINTR) return Error(LastSystemError());
    if (count > 0) bytes.remove_prefix(count);
  }
  return {};
}

Accepted BlockingSocket::Release() && {
  const int descriptor = socket_.get();
  return {std::move(socket_), EndpointOf(descriptor, getpeername),
          EndpointOf(descriptor, getsockname)};
}

Status BlockingSocket::Await(short events) const {
  return AwaitInSlices(patience_, [&] {
    pollfd wanted{.fd = socket_.get(), .events = events};
    return poll(&wanted, 1, static_cast<int>(kSlice.count())) > 0;
  });
}

}  // namespace shoal::net
