// File operations whose errors name the file and the cause. All of them wait for the disk, so they
// belong to start-up or to a background thread.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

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

// "cannot ACTION 'PATH': " and the text for errno.
Error FailedTo(std::string_view action, const std::string& path);

// False only when the path is known not to exist, so that any other obstacle shows on opening it.
bool FileExists(const std::string& path);

// "." for a bare file name.
std::string FolderOf(const std::string& path);

// The file behind any symbolic links, so that replacing it leaves a link a link.
std::string FollowLinks(const std::string& path);

// An open file that knows its name.
class File {
 public:
  // With the flags of open(2). Only its owner can use a file that this creates.
  static Result<File> Open(std::string path, int flags);
  static Result<File> OpenToRead(std::string path);

  const std::string& path() const { return path_; }
  const FileDescriptor& descriptor() const { return descriptor_; }

  Result<uint64_t> Size() const;
  // Fewer bytes only where the file ends.
  Result<std::string> ReadAt(uint64_t offset, size_t count) const;
  Status WriteAt(uint64_t offset, std::string_view bytes) const;
  Status Truncate(uint64_t size) const;
  Status Sync() const;
  // Until it is closed. False if another process has the lock.
  Result<bool> TryLock() const;

 private:
  File(FileDescriptor descriptor, std::string path)
      : descriptor_(std::move(descriptor)), path_(std::move(path)) {}

  FileDescriptor descriptor_;
  std::string path_;
};

Result<std::string> ReadFile(const std::string& path, size_t size_limit);
Status WriteAll(const FileDescriptor& file, std::string_view bytes);

// Makes the names in a folder last through a power cut.
Status SyncFolder(const std::string& folder);
Status RenameDurably(const std::string& from, const std::string& to);
// The names in it; none if it cannot be read.
std::vector<std::string> ListFolder(const std::string& folder);

// Keeps every other process from locking the same path while the result is open. The lock is on
// PATH.lock, since the file itself gets replaced.
Result<File> LockFile(const std::string& path);

}  // namespace shoal
