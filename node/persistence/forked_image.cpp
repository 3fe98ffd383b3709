#include "node/persistence/forked_image.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>
#include <array>
#include <csignal>

namespace shoal {
namespace {

constexpr int kPipeSize = 1 << 20;
constexpr int kPatienceMilliseconds = 50;  // Between looks at whether the image is still wanted.

// Before each chunk in the pipe. An empty chunk is the last, so a child that dies is noticed.
struct Heading {
  uint64_t size;
  uint64_t keys;
};

[[noreturn]] void RunChild(pid_t parent, const FileDescriptor& pipe, Keyspace& keyspace,
                           const SlotSet& slots, ImageFormat& format) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) std::_Exit(EXIT_FAILURE);
  prctl(PR_SET_NAME, "shoal-snapshot");
  std::signal(SIGTERM, SIG_DFL);
  std::signal(SIGINT, SIG_DFL);
  // Or sockets that the node closes would stay open, and its locks stay held.
  close_range(0, pipe.get() - 1, 0);
  close_range(pipe.get() + 1, ~0U, 0);

  const auto send = [&](std::string_view chunk, uint64_t keys) {
    const Heading heading{chunk.size(), keys};
    if (!WriteAll(pipe, {reinterpret_cast<const char*>(&heading), sizeof heading}) ||
        !WriteAll(pipe, chunk))
      std::_Exit(EXIT_FAILURE);
  };
  WriteImage(keyspace, slots, format, [&](std::string_view chunk, uint64_t keys) {
    if (!chunk.empty()) send(chunk, keys);
  });
  send("", 0);
  std::_Exit(EXIT_SUCCESS);
}

}  // namespace

Result<std::unique_ptr<ForkedImage>> ForkedImage::Start(Keyspace& keyspace, const SlotSet& slots,
                                                        ImageFormat& format) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return Fail("cannot make a pipe: {}", LastSystemError());
  FileDescriptor reading_end(ends[0]);
  const FileDescriptor writing_end(ends[1]);
  fcntl(reading_end.get(), F_SETPIPE_SZ, kPipeSize);

  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0)
    return Fail("cannot fork: {}; `snapshot-mode incremental` does not need to", LastSystemError());
  if (child == 0) RunChild(parent, writing_end, keyspace, slots, format);
  return std::unique_ptr<ForkedImage>(new ForkedImage(child, std::move(reading_end)));
}

ForkedImage::~ForkedImage() { EndChild(); }

Result<std::string> ForkedImage::Take() {
  Heading heading{};
  if (const Status read = Receive({reinterpret_cast<char*>(&heading), sizeof heading}); !read)
    return read.error();
  std::string chunk(heading.size, '\0');
  if (const Status read = Receive(chunk); !read) return read.error();
  if (!chunk.empty()) saved_count_ = heading.keys;
  return chunk;
}

void ForkedImage::EndChild() {
  if (child_ == 0) return;
  kill(child_, SIGKILL);
  while (waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
  }
  child_ = 0;
}

Status ForkedImage::Receive(std::span<char> bytes) {
  while (!bytes.empty()) {
    if (is_abandoned_) return Error("it was called off");
    pollfd readable{.fd = pipe_.get(), .events = POLLIN};
    if (poll(&readable, 1, kPatienceMilliseconds) <= 0) continue;
    const ssize_t count = read(pipe_.get(), bytes.data(), bytes.size());
    if (count == 0)
      return Fail("the child process {} ended early; was it killed for lack of memory?", child_);
    if (count < 0 && errno != EINTR)
      return Fail("cannot read from the child process: {}", LastSystemError());
    if (count > 0) bytes = bytes.subspan(count);
  }
  return {};
}

}  // namespace shoal
