#include "node/cluster/migration/transfer_sender.h"

#include <algorithm>
#include <array>
#include <thread>

#include "common/base/byte_buffer.h"
#include "common/base/secrets.h"
#include "common/base/text.h"
#include "common/resp/reply_parser.h"
#include "node/persistence/aof_format.h"

namespace shoal::cluster {
namespace {

constexpr Spool::Limits kTransferLimits{
    .lead = size_t{16} << 20, .memory = size_t{128} << 20, .file = uint64_t{64} << 30};
constexpr uint64_t kWritesPerSecond = 50;

Status ExchangePasswords(const net::BlockingSocket& socket, const Trust::Passwords& passwords) {
  constexpr size_t kLongestAnswer = 256;
  ByteBuffer request;
  aof::WriteCommand(request,
                    std::array<std::string_view, 3>{"CLUSTER", "IMPORT", passwords.of_source});
  if (Status written = socket.Write(request.view()); !written) return written;

  std::string answer;
  while (!answer.ends_with('\n') && answer.size() < kLongestAnswer) {
    std::array<char, net::Socket::kLeastRoom> room;
    const Result<size_t> count = socket.Read(room);
    if (!count) return count.error();
    answer.append(room.data(), *count);
  }
  if (SecretsEqual(answer, fmt::format("+{}\r\n", passwords.of_target))) return {};
  return Fail("it answers {}", Quoted(Trim(resp::WithoutEcho(answer))));
}

}  // namespace

TransferSender::TransferSender(Route route, uint64_t bytes_per_second,
                               std::function<void(const Error&)> on_failure)
    : spool_(std::make_shared<Spool>(".", kTransferLimits)), bytes_per_second_(bytes_per_second) {
  thread_.Run([this, route = std::move(route), on_failure = std::move(on_failure)] {
    const Status outcome = Run(route);
    if (!outcome && !is_called_off_)
      on_failure(Fail("cannot send to {}: {}", route.target.ToString(), outcome.error().message));
    spool_->Abandon();
  });
}

void TransferSender::EndImage() {
  image_size_ = spool_->appended_bytes();
  spool_->ReleaseDeferred();
}

Status TransferSender::AddChanges(std::string_view bytes) {
  if (!spool_->HasRoom())
    return Error("the changes that wait for the target cannot be stored in `dir`");
  image_size_ == UINT64_MAX ? spool_->Defer(bytes) : spool_->Append(bytes);
  return {};
}

void TransferSender::Abandon() {
  is_called_off_ = true;
  spool_->Abandon();
}

Status TransferSender::Run(const Route& route) {
  const auto socket =
      net::BlockingSocket::Dial(route.target, route.origin, {route.timeout, is_called_off_});
  if (!socket) return socket.error();
  for (Status status = ExchangePasswords(*socket, route.passwords);;) {
    const Result<std::string> chunk = status ? spool_->Take() : status.error();
    if (!chunk) return chunk.error();
    status = Send(*socket, *chunk);
  }
}

Status TransferSender::Send(const net::BlockingSocket& socket, std::string_view bytes) {
  while (!bytes.empty()) {
    const uint64_t rate = sent_bytes_ < image_size_ ? bytes_per_second_.load() : 0;
    const std::string_view piece =
        rate == 0 ? bytes : bytes.substr(0, 1 + (rate / kWritesPerSecond));
    if (rate > 0) {
      next_write_ =
          std::max(next_write_, std::chrono::steady_clock::now() -
                                    (Microseconds(Seconds(1)) / int64_t{kWritesPerSecond})) +
          Microseconds(piece.size() * std::micro::den / rate);
      std::this_thread::sleep_until(next_write_);
    }
    if (Status written = socket.Write(piece); !written) return written;
    sent_bytes_ += piece.size();
    bytes.remove_prefix(piece.size());
  }
  return {};
}

}  // namespace shoal::cluster
