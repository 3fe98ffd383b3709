// An image that a child process writes from its copy of the memory, and sends back through a pipe.
#pragma once

#include <sys/types.h>
#include <atomic>
#include <memory>
#include "common/base/files.h"
#include "node/keyspace/image.h"

namespace shoal {

class ForkedImage final : public ImageSource {
 public:
  // On the command thread, between commands.
  static Result<std::unique_ptr<ForkedImage>> Start(Keyspace& keyspace, const SlotSet& slots,
                                                    ImageFormat& format);
  // Ends the child, if it is still there.
  ~ForkedImage() override;

  uint64_t saved_count() const { return saved_count_; }

  Result<std::string> Take() override;
  void Abandon() override { is_abandoned_ = true; }
  // By the thread that takes, as soon as it has stopped: a large process is slow to end.
  void EndChild();

 private:
  ForkedImage(pid_t child, FileDescriptor pipe) : child_(child), pipe_(std::move(pipe)) {}

  Status Receive(std::span<char> bytes);

  pid_t child_;  // Zero once it has been waited for.
  FileDescriptor pipe_;
  std::atomic<uint64_t> saved_count_ = 0;
  std::atomic<bool> is_abandoned_ = false;
};

}  // namespace shoal
