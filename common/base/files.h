// File operations whose errors name the file and the cause. All of them wait for the disk, so they
// belong to start-up or to a background thread.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "common/base/result.h"

namespace shoal {

// Owns a descriptor and closes it.
class FileDescriptor {
 public:
  FileDescriptor() = default;
  explicit FileDescriptor(int descriptor) : descriptor_(descriptor) {}
  FileDescriptor(FileDescriptor&& other) noexcept : descriptor_(other.Release()) {}
  FileDescriptor& operator=(FileDescriptor other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~FileDescriptor();

  explicit operator bool() const { return descriptor_ >= 0; }
  int get() const { return descriptor_; }
  [[nodiscard]] int Release() { return std::exchange(descriptor_, -1); }

 private:
  int descriptor_ = -1;
};

// The text for errno.
std::string LastSystemError();

// False only when the path is known not to exist, so that any other obstacle shows on opening it.
bool FileExists(const std::string& path);

// "." for a bare file name.
std::string FolderOf(const std::string& path);

Result<std::string> ReadFile(const std::string& path, size_t size_limit);
Status WriteAll(const FileDescriptor& file, std::string_view bytes);

// After a crash at any moment the file holds either its old contents or the new ones. It keeps its
// permissions; a new one can be read only by its owner.
Status ReplaceFileDurably(const std::string& path, std::string_view contents);

// Keeps every other process from locking the same path while the descriptor is open. The lock is on
// PATH.lock, since the file itself gets replaced.
Result<FileDescriptor> LockFile(const std::string& path);

}  // namespace shoal
