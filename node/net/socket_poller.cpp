#include "node/net/socket_poller.h"

#include <algorithm>

namespace shoal {

SocketPoller::SocketPoller() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!epoll_) Panic("cannot create an epoll instance: " + LastSystemError());
}

Status SocketPoller::Add(int socket, Connection& connection) {
  if (Control(EPOLL_CTL_ADD, socket, &connection, {})) return {};
  return Error(LastSystemError());
}

void SocketPoller::Change(int socket, Connection& connection, Interest interest) {
  SHOAL_CHECK(Control(EPOLL_CTL_MOD, socket, &connection, interest));
}

void SocketPoller::Remove(int socket) { Control(EPOLL_CTL_DEL, socket, nullptr, {}); }

std::span<const epoll_event> SocketPoller::Poll() {
  const int count = epoll_wait(epoll_.get(), events_.data(), kSocketsInTurn, 0);
  return {events_.data(), static_cast<size_t>(std::max(count, 0))};
}

bool SocketPoller::Control(int operation, int socket, Connection* connection, Interest interest) {
  epoll_event event{.data = {.ptr = connection}};
  if (interest.read) event.events |= EPOLLIN;
  if (interest.write) event.events |= EPOLLOUT;
  return epoll_ctl(epoll_.get(), operation, socket, &event) == 0;
}

}  // namespace shoal
