// A client's socket: reads its bytes and has them served, writes its replies, and holds it to the
// limits on both. Requests are served straight from a buffer that all connections share; only what
// cannot run yet is copied to the connection's own.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "common/base/byte_buffer.h"
#include "common/net/listener.h"
#include "common/net/refusals.h"
#include "common/resp/request_parser.h"
#include "node/engine/client.h"
#include "node/engine/dispatcher.h"
#include "node/net/network_settings.h"
#include "node/net/socket_poller.h"

namespace shoal {

struct NetworkStatistics {
  uint64_t accepted = 0;
  uint64_t rejected = 0;
  uint64_t bytes_read = 0;
  uint64_t bytes_written = 0;
  uint64_t reads = 0;
  uint64_t writes = 0;
  uint64_t closed_for_input = 0;
  uint64_t closed_for_output = 0;
  uint64_t evicted = 0;
  net::FailedHandshakes failed_handshakes;
};

// What all connections share.
struct ConnectionContext {
  // Also the most that one client gets served in a turn, unless it is amid one large request.
  static constexpr size_t kReadSize = size_t{64} * 1024;

  Dispatcher& dispatcher;
  const NetworkSettings& settings;
  const MemoryLimit& memory;
  // Asks for Connection::Settle at the end of the turn.
  std::function<void(Connection&)> schedule;
  SocketPoller poller;
  std::vector<char> read_buffer = std::vector<char>(kReadSize);
  NetworkStatistics statistics;
  size_t evictable_bytes = 0;  // Of all.

  size_t memory_limit() const { return settings.memory_limit.Given(memory.limit()); }
};

class Connection final : public ClientLink {
 public:
  Connection(ConnectionContext& context, net::Accepted accepted, WallTime now);
  ~Connection() override;

  Client& client() { return client_; }

  // What was read before the socket came here.
  void Preload(std::string_view input);
  // The poller has reported its socket.
  void OnReady(bool is_readable);
  // One read, if it has been found readable, and the requests that this completes.
  void Receive();

  // Runs what waited for a suspension to end, and writes the replies, in one system call. Returns
  // false when the connection is over.
  [[nodiscard]] bool Settle();

  // Applies the limits that depend on time, and frees buffers that are not in use. The time passed
  // is that since the previous call.
  void Review(Milliseconds passed);

  // What it counts for under `maxmemory-clients`, as of its last read or write.
  size_t evictable_bytes() const { return evictable_bytes_; }
  void Evict();

  void Wake() override;
  Buffered buffered_input() const override { return {input_.size(), input_.capacity()}; }
  bool HasHungUp() const override;
  const net::Socket* socket() const override { return &socket_; }

 private:
  size_t Serve(std::string_view input);
  void ServeBuffered();
  void Send();
  void OnBreak(const net::Break& cause);
  bool HasSendable() const;
  size_t ChargedOutput() const;
  const OutputLimit& output_limit() const;
  size_t HardOutputLimit() const;
  void DropForOutput();
  bool is_evictable() const;
  void LimitOutput();
  void CountMemory();

  ConnectionContext& context_;
  net::Socket socket_;
  Client client_;
  resp::RequestParser parser_;
  ByteBuffer input_;
  SocketPoller::Interest interest_;
  bool scheduled_ = false;
  bool is_readable_ = false;
  bool input_waits_ = false;  // For a suspension to end.
  bool input_ended_ = false;
  bool is_limited_by_all_ = false;  // Its output is, by `maxmemory-clients`.
  bool active_since_review_ = true;
  size_t evictable_bytes_ = 0;
  Milliseconds idle_for_{};
  std::optional<Milliseconds> over_soft_limit_for_;
};

}  // namespace shoal
