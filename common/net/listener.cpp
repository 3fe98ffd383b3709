#include "common/net/listener.h"

#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/steady_timer.hpp>
#include <cstring>
#include <deque>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/config/settings.h"
#include "common/net/routes.h"
#include "common/net/tls_session.h"

namespace shoal::net {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;
using AnyProtocol = asio::generic::stream_protocol;

// Out of descriptors, accepting fails at once, for as long as a connection waits.
constexpr Milliseconds kPauseAfterFailure{500};

// Unfinished at one address. For a few bytes of a stranger, OpenSSL may take 200 KB.
constexpr size_t kHandshakeLimit = 512;

Result<asio::ip::address> Resolve(asio::io_context& context, std::string_view name) {
  if (name == "*") return asio::ip::address_v4::any();
  if (name == "::*") return asio::ip::address_v6::any();
  error_code error;
  asio::ip::address literal = asio::ip::make_address(name, error);
  if (!error) return literal;
  const auto found = tcp::resolver(context).resolve(tcp::v4(), name, "", error);
  if (error) return Fail("cannot resolve {} in `bind`: {}", Quoted(name), error.message());
  return found.begin()->endpoint().address();
}

Endpoint Describe(const AnyProtocol::endpoint& any) {
  tcp::endpoint endpoint;
  std::memcpy(endpoint.data(), any.data(), std::min(any.size(), endpoint.capacity()));
  return {endpoint.address().to_string(), endpoint.port()};
}

// The file of a socket outlives a process that crashed.
Status RemoveStaleSocket(asio::io_context& context, const std::string& path) {
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) return {};
  if (!S_ISSOCK(status.st_mode)) return Fail("it exists and is not a socket");
  error_code error;
  asio::local::stream_protocol::socket(context).connect(path.c_str(), error);
  if (!error) return Fail("another process is listening on it");
  unlink(path.c_str());
  return {};
}

}  // namespace

Status CheckListenable(const std::vector<std::string>& addresses) {
  asio::io_context context;
  std::vector<std::pair<std::string_view, asio::ip::address>> usable;
  for (std::string_view name : addresses) {
    const bool optional = name.starts_with('-');
    if (optional) name.remove_prefix(1);
    const auto address = Resolve(context, name);
    if (!address || !IsOfThisHost(address->to_string())) {
      if (optional) continue;
      return address ? Fail("{} in `bind` is not an address of this host", Quoted(name))
                     : address.error();
    }
    for (const auto& [other_name, other] : usable) {
      if (other.is_v6() == address->is_v6() &&
          other.is_unspecified() != address->is_unspecified()) {
        return Fail("{} and {} in `bind` overlap, since a wildcard takes every address; keep one",
                    Quoted(other_name), Quoted(name));
      }
    }
    usable.emplace_back(name, *address);
  }
  if (usable.empty()) return Fail("this host has none of the addresses in `bind`");
  return {};
}

Status CheckPortsApart(const config::Settings& settings,
                       std::initializer_list<std::pair<std::string_view, uint16_t>> ports) {
  std::map<uint16_t, std::string_view> taken;
  for (const auto& [name, port] : ports) {
    const auto [earlier, is_free] = taken.emplace(port, name);
    if (is_free || port == 0) continue;
    return settings.Blame({name, earlier->second},
                          Fail("`{}` and `{}` are both {}; each needs a port of its own",
                               earlier->second, name, port));
  }
  return {};
}

bool AreAllLoopback(const std::vector<std::string>& addresses) {
  return std::ranges::all_of(addresses, [](std::string_view name) {
    if (name.starts_with('-')) name.remove_prefix(1);
    return name == "localhost" || IsLoopback(name);
  });
}

class Listener::Acceptor : Pinned {
 public:
  Acceptor(Listener& listener, SessionMaker secure)
      : listener_(listener),
        secure_(std::move(secure)),
        socket_(listener.loop_.context()),
        pause_(listener.loop_.context()) {}

  error_code Listen(const AnyProtocol::endpoint& endpoint, int backlog) {
    family_ = endpoint.protocol().family();
    error_code error;
    socket_.open(endpoint.protocol(), error);
    if (!error) socket_.set_option(asio::socket_base::reuse_address(true), error);
    if (!error && family_ == AF_INET6) socket_.set_option(asio::ip::v6_only(true), error);
    if (!error) socket_.bind(endpoint, error);
    if (!error) socket_.listen(backlog, error);
    if (!error) Accept();
    return error;
  }

 private:
  void Accept() {
    socket_.async_accept(remote_, [this](error_code error, AnyProtocol::socket peer) {
      if (!error) {
        HandOver(peer);
        return Accept();
      }
      Log(LogLevel::kWarning, "Cannot accept a connection: {}", error.message());
      pause_.expires_after(kPauseAfterFailure);
      pause_.async_wait([this](error_code /*error*/) { Accept(); });
    });
  }

  // A failure here means that the peer has already gone.
  void HandOver(AnyProtocol::socket& peer) {
    Accepted accepted{.remote = {listener_.unix_path_}, .local = {listener_.unix_path_}};
    error_code error;
    peer.native_non_blocking(true, error);
    if (!error && family_ != AF_UNIX) {
      accepted.remote = Describe(remote_);
      accepted.local = Describe(peer.local_endpoint(error));
      if (!error) peer.set_option(tcp::no_delay(true), error);
    }
    if (!error) accepted.socket = Socket(FileDescriptor(peer.release(error)));
    if (error) return;
    if (secure_) StartTls(accepted.socket);
    listener_.on_accept_(std::move(accepted));
  }

  void StartTls(Socket& socket) {
    socket.StartTls(secure_());
    while (!handshakes_.empty() && handshakes_.front().is_over()) handshakes_.pop_front();
    if (handshakes_.size() == kHandshakeLimit)
      std::erase_if(handshakes_, std::mem_fn(&Socket::Handshake::is_over));
    if (handshakes_.size() == kHandshakeLimit) {
      handshakes_.front().Abort();
      handshakes_.pop_front();
    }
    handshakes_.emplace_back(socket);
  }

  Listener& listener_;
  SessionMaker secure_;
  std::deque<Socket::Handshake> handshakes_;  // The oldest first.
  asio::basic_socket_acceptor<AnyProtocol> socket_;
  asio::steady_timer pause_;
  AnyProtocol::endpoint remote_;
  int family_ = AF_UNSPEC;
};

Listener::Listener(EventLoop& loop, std::function<void(Accepted)> on_accept)
    : loop_(loop), on_accept_(std::move(on_accept)) {}

Listener::~Listener() {
  if (!unix_path_.empty()) unlink(unix_path_.c_str());
}

Status Listener::ListenOnTcp(const ListenPolicy& policy, uint16_t port,
                             const SessionMaker& secure) {
  bound_ips_.clear();
  for (std::string_view name : policy.addresses) {
    const bool optional = name.starts_with('-');
    if (optional) name.remove_prefix(1);
    const auto address = Resolve(loop_.context(), name);
    if (!address && optional) continue;
    if (!address) return address.error();

    const Endpoint endpoint{address->to_string(), port};
    if (std::ranges::count(bound_ips_, endpoint.host) > 0) continue;
    auto acceptor = std::make_unique<Acceptor>(*this, secure);
    const error_code error = acceptor->Listen(tcp::endpoint(*address, port), policy.backlog);
    if (!error) {
      acceptors_.push_back(std::move(acceptor));
      bound_ips_.push_back(endpoint.host);
    } else if (error == asio::error::address_in_use) {
      return Fail("cannot listen on {}: the port is taken by another process", endpoint.ToString());
    } else if (!optional || error == asio::error::access_denied) {
      return Fail("cannot listen on {}: {}", endpoint.ToString(), error.message());
    }
  }
  if (bound_ips_.empty()) return Fail("this host has none of the addresses in `bind`");
  return {};
}

Status Listener::ListenOnUnixSocket(const std::string& path, unsigned permissions, int backlog) {
  const auto failed = [&](std::string_view cause) {
    return Fail("cannot listen on the socket {}: {}", Quoted(path), cause);
  };
  if (path.size() >= sizeof(sockaddr_un::sun_path)) return failed("the path is too long");
  if (const Status removed = RemoveStaleSocket(loop_.context(), path); !removed) {
    return failed(removed.error().message);
  }

  auto acceptor = std::make_unique<Acceptor>(*this, nullptr);
  const asio::local::stream_protocol::endpoint endpoint(path);
  if (const error_code error = acceptor->Listen(endpoint, backlog)) return failed(error.message());
  acceptors_.push_back(std::move(acceptor));
  unix_path_ = path;
  if (permissions != 0 && chmod(path.c_str(), permissions) != 0) return failed(LastSystemError());
  return {};
}

}  // namespace shoal::net
