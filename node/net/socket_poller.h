// Tells which client sockets are ready, all in one call. Its own descriptor is readable whenever
// any of them is, and that is the one the event loop watches. Giving each socket to Asio instead
// would cost an extra system call for every request.
#pragma once

#include <sys/epoll.h>

#include <array>
#include <cstdint>
#include <span>

#include "common/base/files.h"
#include "common/base/pinned.h"
#include "common/base/result.h"

namespace shoal {

class Connection;

class SocketPoller : Pinned {
 public:
  struct Interest {
    bool read = true;
    bool write = false;

    bool operator==(const Interest&) const = default;
  };

  SocketPoller();

  int descriptor() const { return epoll_.get(); }

  Status Add(int socket, Connection& connection);
  void Change(int socket, Connection& connection, Interest interest);
  void Remove(int socket);

  // Calls visit(connection, readable) for each ready socket, without waiting, and counts them. A
  // socket that has failed counts as readable: reading finds out.
  template <typename Visitor>
  size_t ForEachReady(Visitor visit) {
    const std::span<const epoll_event> ready = Poll();
    for (const epoll_event& event : ready) {
      visit(*static_cast<Connection*>(event.data.ptr), (event.events & ~uint32_t{EPOLLOUT}) != 0);
    }
    return ready.size();
  }

 private:
  // Sockets beyond these are first in the next turn.
  static constexpr size_t kSocketsInTurn = 256;

  std::span<const epoll_event> Poll();
  bool Control(int operation, int socket, Connection* connection, Interest interest);

  FileDescriptor epoll_;
  std::array<epoll_event, kSocketsInTurn> events_{};
};

}  // namespace shoal
