#include "common/base/files.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <system_error>

#include "common/base/text.h"

namespace shoal {

FileDescriptor::~FileDescriptor() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::string LastSystemError() { return std::generic_category().message(errno); }

Error FailedTo(std::string_view action, const std::string& path) {
  const std::string cause = LastSystemError();
  return Fail("cannot {} {}: {}", action, Quoted(path), cause);
}

bool FileExists(const std::string& path) {
  return access(path.c_str(), F_OK) == 0 || errno != ENOENT;
}

std::string FolderOf(const std::string& path) {
  const size_t slash = path.rfind('/');
  if (slash == std::string::npos) return ".";
  return path.substr(0, slash == 0 ? 1 : slash);
}

std::string FollowLinks(const std::string& path) {
  std::error_code error;
  const std::string target = std::filesystem::canonical(path, error);
  return error ? path : target;
}

Result<File> File::Open(std::string path, int flags) {
  FileDescriptor descriptor(open(path.c_str(), flags | O_CLOEXEC, S_IRUSR | S_IWUSR));
  if (!descriptor) return FailedTo((flags & O_CREAT) != 0 ? "create" : "open", path);
  return File(std::move(descriptor), std::move(path));
}

Result<File> File::OpenToRead(std::string path) { return Open(std::move(path), O_RDONLY); }

Result<uint64_t> File::Size() const {
  struct stat facts{};
  if (fstat(descriptor_.get(), &facts) != 0) return FailedTo("examine", path_);
  if (!S_ISREG(facts.st_mode)) return Fail("{} is not a plain file", Quoted(path_));
  return facts.st_size;
}

Result<std::string> File::ReadAt(uint64_t offset, size_t count) const {
  std::string bytes(count, '\0');
  for (size_t filled = 0; filled < count;) {
    const ssize_t read = pread(descriptor_.get(), &bytes[filled], count - filled,
                               static_cast<off_t>(offset + filled));
    if (read < 0 && errno != EINTR) return FailedTo("read", path_);
    if (read > 0) filled += read;
    if (read == 0) bytes.resize(count = filled);
  }
  return bytes;
}

Status File::WriteAt(uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t count =
        pwrite(descriptor_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return FailedTo("write", path_);
    bytes.remove_prefix(count);
    offset += count;
  }
  return {};
}

Status File::Truncate(uint64_t size) const {
  return ftruncate(descriptor_.get(), static_cast<off_t>(size)) == 0 ? Status()
                                                                     : FailedTo("shorten", path_);
}

Status File::Sync() const {
  return fsync(descriptor_.get()) == 0 ? Status() : FailedTo("sync", path_);
}

Result<bool> File::TryLock() const {
  if (flock(descriptor_.get(), LOCK_EX | LOCK_NB) == 0) return true;
  if (errno == EWOULDBLOCK) return false;
  return FailedTo("lock", path_);
}

Result<std::string> ReadFile(const std::string& path, size_t size_limit) {
  const FileDescriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return FailedTo("open", path);

  std::string contents;
  std::array<char, 16384> piece;
  while (contents.size() <= size_limit) {
    const ssize_t count = read(file.get(), piece.data(), piece.size());
    if (count == 0) return contents;
    if (count > 0) {
      contents.append(piece.data(), count);
    } else if (errno != EINTR) {
      return FailedTo("read", path);
    }
  }
  return Fail("{} is larger than the limit of {} bytes", Quoted(path), size_limit);
}

Status WriteAll(const FileDescriptor& file, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(file.get(), bytes.data(), bytes.size());
    if (count >= 0) {
      bytes.remove_prefix(count);
    } else if (errno != EINTR) {
      return Error(LastSystemError());
    }
  }
  return {};
}

Status SyncFolder(const std::string& folder) {
  const Result<File> opened = File::Open(folder, O_RDONLY | O_DIRECTORY);
  return opened ? opened->Sync() : opened.error();
}

Status RenameDurably(const std::string& from, const std::string& to) {
  if (std::rename(from.c_str(), to.c_str()) != 0) return FailedTo("replace", to);
  return SyncFolder(FolderOf(to));
}

std::vector<std::string> ListFolder(const std::string& folder) {
  std::vector<std::string> names;
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(folder.c_str()), closedir);
  if (!listing) return names;
  while (const dirent* entry = readdir(listing.get())) names.emplace_back(entry->d_name);
  return names;
}

Result<File> LockFile(const std::string& path) {
  Result<File> lock = File::Open(path + ".lock", O_RDWR | O_CREAT);
  if (!lock) return lock;
  const Result<bool> locked = lock->TryLock();
  if (!locked) return locked.error();
  if (!*locked) return Fail("{} is in use by another process", Quoted(path));
  return lock;
}

}  // namespace shoal
