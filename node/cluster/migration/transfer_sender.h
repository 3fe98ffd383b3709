// Carries the stream of one transfer to the target's RESP port, on a thread of its own. What the
// target has yet to take waits in a spool, so neither the snapshot nor any client waits for it.
//
// Only the image keeps to the rate limit. Changes that did would never catch up.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>

#include "common/base/background_thread.h"
#include "common/net/blocking_socket.h"
#include "node/cluster/trust.h"
#include "node/keyspace/spool.h"

namespace shoal::cluster {

class TransferSender : Pinned {
 public:
  struct Route {
    net::Endpoint target;
    net::Origin origin;
    Trust::Passwords passwords;
    Milliseconds timeout;
  };

  // `on_failure` runs on the sender's thread.
  TransferSender(Route route, uint64_t bytes_per_second,
                 std::function<void(const Error&)> on_failure);
  // It may wait some milliseconds for its thread.
  ~TransferSender() { Abandon(); }

  std::unique_ptr<ImageSink> MakeImageSink() const { return std::make_unique<SpoolSink>(spool_); }
  void EndImage();
  // They come after the image. Fails if too many are waiting.
  Status AddChanges(std::string_view bytes);
  void Abandon();

  void set_rate(uint64_t bytes_per_second) { bytes_per_second_ = bytes_per_second; }
  uint64_t sent_bytes() const { return sent_bytes_; }

 private:
  Status Run(const Route& route);
  Status Send(const net::BlockingSocket& socket, std::string_view bytes);

  std::shared_ptr<Spool> spool_;
  std::atomic<uint64_t> bytes_per_second_;
  std::atomic<uint64_t> image_size_ = UINT64_MAX;  // Until it has ended.
  std::atomic<uint64_t> sent_bytes_ = 0;
  std::atomic<bool> is_called_off_ = false;
  SteadyTime next_write_;
  BackgroundThread thread_{"shoal-migrate"};
};

}  // namespace shoal::cluster
