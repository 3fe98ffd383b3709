// Sends a replica a full sync, on a thread of its own: the image, and then the changes since, until
// it has nearly caught up. Both wait in spools, so however long the sync takes, and however much is
// written meanwhile, it takes little memory and need not start again.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <string>
#include "common/net/blocking_socket.h"
#include "node/keyspace/spool.h"

namespace shoal {

class SyncSender : Pinned {
 public:
  // For which a spool may be full before the sync is given up.
  static constexpr Seconds kLongestHoldUp{5};

  // How the replica is told where the image ends.
  enum class Framing : uint8_t {
    kEndMark,  // A random mark follows it, so it can be sent as it is written.
    kLength,   // It has to be stored first.
  };

  // Both are called on the sender's thread. The second is the last, and comes after a failure too.
  struct Events {
    std::function<void()> on_image_sent;
    std::function<void(const Status&)> on_end;
  };

  SyncSender(net::Socket socket, Framing framing, Seconds timeout, Events events);
  ~SyncSender() { Abandon(); }
  void Abandon();

  // From the command thread. A replica takes a line feed for a sign of life until the image begins.
  void KeepAlive();
  void BeginImage(std::string_view greeting);

  // From the snapshot's thread. What the replica is too slow for spills to a file.
  bool has_plenty_of_image() const { return image_.IsAhead() && !image_.is_abandoned(); }
  Status AddToImage(std::string_view bytes);
  void EndImage();

  // From the command thread. After an end mark, changes are kept back until they are released: the
  // replica looks for the mark at the end of what it has read.
  void AddChanges(std::string_view bytes) {
    holds_changes_ ? changes_.Defer(bytes) : changes_.Append(bytes);
  }
  void ReleaseChanges();
  void EndChanges() { changes_.Close(); }
  bool has_room() const { return changes_.HasRoom(); }
  bool is_nearly_through() const { return !holds_changes_ && !changes_.IsAhead(); }

 private:
  void Run(const net::BlockingSocket& socket, const Events& events);

  const Framing framing_;
  const std::string mark_;
  std::atomic<bool> is_called_off_ = false;
  Spool image_;
  Spool changes_;
  bool holds_changes_;
  uint64_t image_size_ = 0;
  std::mutex mutex_;  // Keeps a line feed from coming after the image's heading.
  bool has_heading_ = false;
  BackgroundThread thread_{"shoal-sync"};
};

}  // namespace shoal
