// What a replica reads from its primary before the stream begins: replies, and the bytes of an
// image. It waits, so it belongs to a thread of its own.
#pragma once

#include <atomic>
#include <optional>
#include <string>
#include "common/base/function_ref.h"
#include "common/net/blocking_socket.h"
#include "common/resp/request_parser.h"
#include "node/rdb/decoder.h"

namespace shoal {

class PrimaryConnection : Pinned {
 public:
  explicit PrimaryConnection(net::BlockingSocket socket) : socket_(std::move(socket)) {}

  Status Send(resp::Arguments request) const;
  // Tells the primary that the replica is alive.
  Status KeepAlive() const { return socket_.Write("\n"); }
  // The next line that is not empty, with its type byte and without its end.
  Result<std::string> ReadLine();
  // The same, but of a bulk string its contents, after a '$'.
  Result<std::string> ReadReply();

  // What has been received and not taken. Fill waits for more.
  std::string_view unread() const { return std::string_view(received_.view()).substr(taken_); }
  void Take(size_t count) { taken_ += count; }
  Status Fill();

  net::Accepted Release() { return std::move(socket_).Release(); }

 private:
  net::BlockingSocket socket_;
  ByteBuffer received_;
  size_t taken_ = 0;
};

// The bytes of an image, whose heading has given either their number or a mark that follows them.
class IncomingImage final : public rdb::Source {
 public:
  IncomingImage(PrimaryConnection& connection, std::atomic<uint64_t>& received)
      : connection_(connection), received_(received) {}

  Status ReadHeading();
  Result<size_t> Read(std::span<char> room) override;
  std::optional<uint64_t> size() const override { return size_; }
  // Hands over whatever has not been read.
  Status Drain(FunctionRef<Status(std::string_view)> take);

 private:
  bool is_at_end() const;
  // How much of what is unread is sure to be of the image.
  size_t CountAvailable() const;

  PrimaryConnection& connection_;
  std::atomic<uint64_t>& received_;
  std::optional<uint64_t> size_;
  std::string mark_;
};

}  // namespace shoal
