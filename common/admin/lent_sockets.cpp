#include "common/admin/lent_sockets.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>

namespace shoal {
namespace {

// Zero for anything but an open socket.
ino_t InodeOf(int descriptor) {
  struct stat status{};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

}  // namespace

void LentSockets::Add(const FileDescriptor& socket, SteadyTime now) {
  if (sockets_.size() >= limit_) {
    std::erase_if(sockets_,
                  [](const Lent& lent) { return InodeOf(lent.descriptor) != lent.inode; });
  }
  if (sockets_.size() >= limit_) EndOldest();
  sockets_.push_back({socket.get(), InodeOf(socket.get()), now});
}

void LentSockets::EndThoseFromBefore(SteadyTime time) {
  while (!sockets_.empty() && sockets_.front().since < time) EndOldest();
}

// gRPC sees the end of the stream, and closes the descriptor itself.
void LentSockets::EndOldest() {
  const Lent oldest = sockets_.front();
  sockets_.pop_front();
  // A duplicate cannot be closed and reused between the check and the shutdown. Without one to
  // spare, ending a connection matters more.
  const FileDescriptor duplicate(fcntl(oldest.descriptor, F_DUPFD_CLOEXEC, 0));
  const int socket = duplicate ? duplicate.get() : oldest.descriptor;
  if (InodeOf(socket) == oldest.inode) shutdown(socket, SHUT_RDWR);
}

}  // namespace shoal
