#include "node/replication/primary_connection.h"

#include "common/base/copy_bytes.h"
#include "common/base/numbers.h"
#include "common/base/text.h"
#include "node/persistence/aof_format.h"

namespace shoal {
namespace {

constexpr size_t kReadSize = size_t{256} << 10;
constexpr size_t kReplyLimit = size_t{16} << 20;
constexpr std::string_view kMarkHeading = "$EOF:";
constexpr size_t kEndMarkSize = 40;

}  // namespace

Status PrimaryConnection::Send(resp::Arguments request) const {
  ByteBuffer bytes;
  aof::WriteCommand(bytes, request);
  return socket_.Write(bytes.view());
}

Result<std::string> PrimaryConnection::ReadLine() {
  while (true) {
    const size_t end = unread().find('\n');
    if (end != std::string_view::npos) {
      const std::string_view line = Trim(unread().substr(0, end));
      Take(end + 1);
      if (!line.empty()) return std::string(line);
    } else if (unread().size() > resp::kInlineLimit) {
      return Error("it does not speak RESP");
    } else if (const Status filled = Fill(); !filled) {
      return filled.error();
    }
  }
}

Result<std::string> PrimaryConnection::ReadReply() {
  Result<std::string> line = ReadLine();
  if (!line || !line->starts_with('$')) return line;
  const size_t size = ParseDigits<size_t>(line->substr(1)).value_or(SIZE_MAX);
  if (size > kReplyLimit) return Fail("it sent a reply of length {}", Quoted(line->substr(1)));
  while (unread().size() < size) {
    if (const Status filled = Fill(); !filled) return filled.error();
  }
  const std::string_view text = unread().substr(0, size);
  Take(size);  // The line end is an empty line to the next read.
  return fmt::format("${}", text);
}

Status PrimaryConnection::Fill() {
  received_.DropFront(std::exchange(taken_, 0));
  const Result<size_t> count = socket_.Read(received_.Prepare(kReadSize));
  if (!count) return count.error();
  received_.Commit(*count);
  return {};
}

Status IncomingImage::ReadHeading() {
  const Result<std::string> line = connection_.ReadLine();
  if (!line) return line.error();
  if (line->starts_with(kMarkHeading) && line->size() == kMarkHeading.size() + kEndMarkSize) {
    mark_ = line->substr(kMarkHeading.size());
  } else if (line->starts_with('$')) {
    size_ = ParseDigits<uint64_t>(line->substr(1));
  }
  return size_ || !mark_.empty() ? Status()
                                 : Fail("it sent {} in place of an image", Quoted(*line));
}

Result<size_t> IncomingImage::Read(std::span<char> room) {
  while (!is_at_end() && CountAvailable() == 0) {
    if (const Status filled = connection_.Fill(); !filled) return filled.error();
  }
  const std::string_view bytes =
      connection_.unread().substr(0, std::min(CountAvailable(), room.size()));
  CopyBytes(bytes, room.data());
  connection_.Take(bytes.size());
  received_ += bytes.size();
  return bytes.size();
}

Status IncomingImage::Drain(FunctionRef<Status(std::string_view)> take) {
  for (std::string room(kReadSize, '\0'); !is_at_end();) {
    const Result<size_t> count = Read(room);
    if (Status taken = count ? take({room.data(), *count}) : count.error(); !taken) return taken;
  }
  connection_.Take(mark_.size());
  return {};
}

// A primary sends nothing after the mark until it is told that the image has been loaded.
bool IncomingImage::is_at_end() const {
  return size_ ? received_ == *size_ : connection_.unread() == mark_;
}

size_t IncomingImage::CountAvailable() const {
  const size_t unread = connection_.unread().size();
  return size_ ? std::min<uint64_t>(unread, *size_ - received_)
               : unread - std::min(unread, mark_.size());
}

}  // namespace shoal
