// Listening sockets. Every port of a program is opened here, so all follow `bind` in the same way
// and none can be shared with another process.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/net/address.h"
#include "common/net/event_loop.h"
#include "common/net/socket.h"

namespace shoal::config {
class Settings;
}

namespace shoal::net {

class Tls;

// Of a port. Null if that is in plain text.
using SessionMaker = std::function<std::unique_ptr<TlsSession>()>;

struct Accepted {
  Socket socket;
  // Of a Unix socket, both are its path with port 0.
  Endpoint remote;
  Endpoint local;

  bool is_unix() const { return local.port == 0; }
  bool from_this_host() const { return is_unix() || IsLoopback(remote.host); }
};

// Where a program listens, and whom it lets in.
struct ListenPolicy {
  // As the `bind` setting has them: "*" and "::*" are the wildcards, and a leading '-' lets an
  // address be missing from this host.
  std::vector<std::string> addresses;
  int backlog = 0;
  // Protected mode. Asked for each connection, since the answer can change.
  std::function<bool()> this_host_only;
  const Tls& tls;

  bool Admits(const Accepted& peer) const { return peer.from_this_host() || !this_host_only(); }
};

// Whether the addresses of a ListenPolicy resolve, are this host's, and do not overlap. May wait
// for DNS.
Status CheckListenable(const std::vector<std::string>& addresses);

// Each is the name of a setting and the port that it comes to; zero for none.
Status CheckPortsApart(const config::Settings& settings,
                       std::initializer_list<std::pair<std::string_view, uint16_t>> ports);

// Whether no other host can reach any of them. A name counts as reachable.
bool AreAllLoopback(const std::vector<std::string>& addresses);

// Must outlive the loop's run.
class Listener : Pinned {
 public:
  Listener(EventLoop& loop, std::function<void(Accepted)> on_accept);
  // Removes the file of a Unix socket.
  ~Listener();

  // May wait for DNS, so it belongs to start-up.
  Status ListenOnTcp(const ListenPolicy& policy, uint16_t port,
                     const SessionMaker& secure = nullptr);
  // Permissions of zero are left to the umask.
  Status ListenOnUnixSocket(const std::string& path, unsigned permissions, int backlog);

  // The IP addresses that are listened on.
  const std::vector<std::string>& bound_ips() const { return bound_ips_; }

 private:
  class Acceptor;

  EventLoop& loop_;
  std::function<void(Accepted)> on_accept_;
  std::vector<std::unique_ptr<Acceptor>> acceptors_;
  std::vector<std::string> bound_ips_;
  std::string unix_path_;
};

}  // namespace shoal::net
