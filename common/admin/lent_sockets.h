// Bounds the connections that have been handed to gRPC, which closes them without telling. Each is
// remembered by its descriptor and its inode, so one that has gone is not taken for another.
#pragma once

#include <sys/types.h>

#include <cstddef>
#include <deque>

#include "common/base/clock.h"
#include "common/base/files.h"

namespace shoal {

class LentSockets {
 public:
  explicit LentSockets(size_t limit) : limit_(limit) {}

  // Before the socket is handed over. At the limit the oldest is ended, so that connections which
  // only sit there cannot keep an operator out.
  void Add(const FileDescriptor& socket, SteadyTime now);
  void EndThoseFromBefore(SteadyTime time);

 private:
  struct Lent {
    int descriptor;
    ino_t inode;
    SteadyTime since;
  };

  void EndOldest();

  size_t limit_;
  std::deque<Lent> sockets_;  // The oldest first.
};

}  // namespace shoal
