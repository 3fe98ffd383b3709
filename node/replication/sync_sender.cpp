#include "node/replication/sync_sender.h"

#include <thread>
#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr size_t kMarkSize = 40;
constexpr Spool::Limits kImageLimits{.file = UINT64_MAX};
// The memory is needed only if the file cannot be written.
constexpr Spool::Limits kChangeLimits{
    .lead = size_t{1} << 20, .memory = size_t{256} << 20, .file = uint64_t{16} << 30};

class SocketSink final : public ImageSink {
 public:
  explicit SocketSink(const net::BlockingSocket& socket) : socket_(socket) {}

  Status Write(std::string_view bytes) override { return socket_.Write(bytes); }
  Status Finish() override { return {}; }

 private:
  const net::BlockingSocket& socket_;
};

}  // namespace

SyncSender::SyncSender(net::Socket socket, Framing framing, Seconds timeout, Events events)
    : framing_(framing),
      mark_(ToHex(SecureRandomBytes(kMarkSize / 2))),
      image_(".", kImageLimits),
      changes_(".", kChangeLimits),
      holds_changes_(framing == Framing::kEndMark) {
  const auto shared = std::make_shared<net::BlockingSocket>(std::move(socket),
                                                            net::Patience{timeout, is_called_off_});
  thread_.Run([this, shared, events = std::move(events)] { Run(*shared, events); });
}

void SyncSender::Abandon() {
  is_called_off_ = true;
  image_.Abandon();
  changes_.Abandon();
}

void SyncSender::KeepAlive() {
  const std::scoped_lock lock(mutex_);
  if (!has_heading_) image_.Append("\n");
}

void SyncSender::BeginImage(std::string_view greeting) {
  const std::scoped_lock lock(mutex_);
  image_.Append(greeting);
  if (framing_ != Framing::kEndMark) return;
  image_.Append(fmt::format("$EOF:{}\r\n", mark_));
  has_heading_ = true;
}

Status SyncSender::AddToImage(std::string_view bytes) {
  const SteadyTime end = std::chrono::steady_clock::now() + kLongestHoldUp;
  while (!image_.is_abandoned() && !image_.HasRoom()) {
    if (std::chrono::steady_clock::now() > end) return Error("the image cannot be stored in `dir`");
    std::this_thread::sleep_for(Milliseconds(1));
  }
  if (image_.is_abandoned()) return Error("the replica has gone");
  image_size_ += bytes.size();
  framing_ == Framing::kLength ? image_.Defer(bytes) : image_.Append(bytes);
  return {};
}

void SyncSender::EndImage() {
  const std::scoped_lock lock(mutex_);
  image_.Append(framing_ == Framing::kEndMark ? mark_ : fmt::format("${}\r\n", image_size_));
  has_heading_ = true;
  image_.ReleaseDeferred();
  image_.Close();
}

void SyncSender::ReleaseChanges() {
  holds_changes_ = false;
  changes_.ReleaseDeferred();
}

void SyncSender::Run(const net::BlockingSocket& socket, const Events& events) {
  SocketSink sink(socket);
  const Status sent = CarryImage(image_, sink);
  if (sent) events.on_image_sent();
  events.on_end(sent ? CarryImage(changes_, sink) : sent);
}

}  // namespace shoal
