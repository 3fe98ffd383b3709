// A cluster node's state file: locked against other processes, read at the start, and from then on
// written by a thread of its own.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "common/base/background_thread.h"
#include "common/base/files.h"
#include "common/base/pinned.h"
#include "common/net/event_loop.h"
#include "node/cluster/topology_codec.h"

namespace shoal::cluster {

class StateStore : Pinned {
 public:
  StateStore(net::EventLoop& loop, std::string path);

  // Without a file the node is new: it gets fresh ids, which are stored before this returns.
  Result<SavedState> Open(const NodeAddress& address);

  // `done` runs on the loop.
  void Write(std::string contents, std::function<void(const Status&)> done);

 private:
  Result<SavedState> Create(const NodeAddress& address) const;

  net::EventLoop& loop_;
  std::string path_;
  std::optional<File> lock_;
  BackgroundThread thread_{"shoal-state"};
};

}  // namespace shoal::cluster
