#include "common/net/blocking_socket.h"

#include <netdb.h>
#include <poll.h>
#include <array>
#include <future>
#include <thread>

#include "common/base/function_ref.h"
#include "common/base/text.h"
#include "common/net/tls_context.h"

namespace shoal::net {
namespace {

constexpr Milliseconds kSlice{20};  // Between looks at whether the work is called off.

using Ips = std::vector<std::string>;

Status AwaitInSlices(Patience patience, FunctionRef<bool()> wait_a_slice) {
  const SteadyTime end = std::chrono::steady_clock::now() + patience.silence;
  while (!patience.is_called_off) {
    if (wait_a_slice()) return {};
    if (std::chrono::steady_clock::now() >= end)
      return Fail("no answer for {:g} s", std::chrono::duration<double>(patience.silence).count());
  }
  return Error("it was called off");
}

Result<Ips> LookUp(const std::string& host) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host.c_str(), nullptr, &hints, &found);
  if (error != 0) return Fail("cannot resolve {}: {}", Quoted(host), gai_strerror(error));
  Ips ips;
  for (const addrinfo* address = found; address != nullptr; address = address->ai_next) {
    std::array<char, NI_MAXHOST> ip{};
    if (getnameinfo(address->ai_addr, address->ai_addrlen, ip.data(), ip.size(), nullptr, 0,
                    NI_NUMERICHOST) == 0)
      ips.emplace_back(ip.data());
  }
  freeaddrinfo(found);
  return ips;
}

// A lookup cannot be interrupted, so it gets a thread that can be left behind.
Result<Ips> ResolveHost(const std::string& host, Patience patience) {
  if (NormalizeIp(host)) return Ips{host};

  std::packaged_task lookup([host] { return LookUp(host); });
  std::future<Result<Ips>> answer = lookup.get_future();
  std::thread(std::move(lookup)).detach();
  const Status answered =
      AwaitInSlices(patience, [&] { return answer.wait_for(kSlice) == std::future_status::ready; });
  if (!answered) return Fail("cannot resolve {}: {}", Quoted(host), answered.error().message);
  return answer.get();
}

}  // namespace

Result<BlockingSocket> BlockingSocket::Dial(const Endpoint& target, const Origin& origin,
                                            Patience patience) {
  const Result<Ips> ips = ResolveHost(target.host, patience);
  if (!ips) return ips.error();

  Status status = Error("it has no address");
  for (const std::string& ip : *ips) {
    Result<Socket, Break> started = Socket::StartToConnect({ip, target.port}, origin.ip);
    if (!started) {
      status = Error(started.error().cause);
      continue;
    }
    BlockingSocket dialled(std::move(*started), patience);
    status = dialled.Await(POLLOUT);
    if (const auto connected = dialled.socket_.CheckConnected(); status && !connected)
      status = Error(connected.error().cause);
    if (!status) continue;

    if (origin.tls) dialled.socket_.StartTls(origin.tls->Connect(target.host));
    if (const Status shaken = dialled.ShakeHands(); !shaken) return shaken.error();
    return dialled;
  }
  return status.error();
}

Status BlockingSocket::ShakeHands() const {
  const SteadyTime end = std::chrono::steady_clock::now() + kHandshakeTimeLimit;
  std::array<char, Socket::kLeastRoom> room;
  while (!socket_.is_established()) {
    Status status = Write("");
    if (status) status = Await(POLLIN);
    if (status && std::chrono::steady_clock::now() > end) status = Error("it is too slow");
    if (!status) return Fail("no TLS handshake: {}; is that a TLS port?", status.error().message);
    const Result<size_t, Break> count = socket_.Receive(room);
    if (count) {
      early_text_.assign(room.data(), *count);
      continue;
    }
    const auto& [kind, cause] = count.error();
    return kind == Break::Kind::kUntrusted
               ? Error(cause)
               : Fail("no TLS handshake: {}; is that a TLS port?", cause);
  }
  return Write("");
}

Result<size_t> BlockingSocket::Read(std::span<char> room) const {
  if (!early_text_.empty()) return std::exchange(early_text_, {}).copy(room.data(), room.size());
  while (true) {
    if (const Status ready = Await(POLLIN); !ready) return ready.error();
    const Result<size_t, Break> count = socket_.Receive(room);
    if (!count)
      return Error(count.error().kind == Break::Kind::kClosed ? "the connection was closed"
                                                              : count.error().cause);
    if (*count > 0) return *count;
  }
}

Status BlockingSocket::Write(std::string_view bytes) const {
  while (!bytes.empty() || socket_.has_unsent()) {
    if (Status ready = Await(POLLOUT); !ready) return ready;
    const Result<size_t, Break> count = socket_.Send({&bytes, 1});
    if (!count) return Error(count.error().cause);
    bytes.remove_prefix(*count);
  }
  return {};
}

Accepted BlockingSocket::Release() && {
  Accepted accepted{.remote = socket_.RemoteAddress(), .local = socket_.LocalAddress()};
  accepted.socket = std::move(socket_);
  return accepted;
}

Status BlockingSocket::Await(short events) const {
  return AwaitInSlices(patience_, [&] {
    pollfd wanted{.fd = socket_.descriptor(), .events = events};
    return poll(&wanted, 1, static_cast<int>(kSlice.count())) > 0;
  });
}

}  // namespace shoal::net
