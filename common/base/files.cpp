#include "common/base/files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "common/base/text.h"

namespace shoal {
namespace {

constexpr mode_t kOwnerOnly = 0600;

Error FailedTo(std::string_view action, const std::string& path) {
  const std::string cause = LastSystemError();
  return Fail("cannot {} {}: {}", action, Quoted(path), cause);
}

// The new file takes the permissions of the one at the path, if there is one.
Status WriteAndSync(const std::string& temporary, std::string_view contents,
                    const std::string& path) {
  const FileDescriptor file(
      open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, kOwnerOnly));
  if (!file) return FailedTo("create", temporary);
  if (struct stat old{}; stat(path.c_str(), &old) == 0) {
    // Permissions that were meant for another group must not pass to this process's.
    if (fchown(file.get(), old.st_uid, old.st_gid) == 0)
      fchmod(file.get(), old.st_mode & ACCESSPERMS);
  }
  if (const Status written = WriteAll(file, contents); !written) {
    return Fail("cannot write {}: {}", Quoted(temporary), written.error().message);
  }
  if (fsync(file.get()) != 0) return FailedTo("sync", temporary);
  return {};
}

}  // namespace

FileDescriptor::~FileDescriptor() {
  if (descriptor_ >= 0) close(descriptor_);
}

std::string LastSystemError() { return std::generic_category().message(errno); }

bool FileExists(const std::string& path) {
  return access(path.c_str(), F_OK) == 0 || errno != ENOENT;
}

std::string FolderOf(const std::string& path) {
  const size_t slash = path.rfind('/');
  if (slash == std::string::npos) return ".";
  return path.substr(0, slash == 0 ? 1 : slash);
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

Status ReplaceFileDurably(const std::string& path, std::string_view contents) {
  const std::string temporary = path + ".new";
  Status status = WriteAndSync(temporary, contents, path);
  if (status && std::rename(temporary.c_str(), path.c_str()) != 0) {
    status = FailedTo("replace", path);
  }
  if (!status) {
    unlink(temporary.c_str());
    return status;
  }

  const std::string folder_path = FolderOf(path);
  const FileDescriptor folder(open(folder_path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder || fsync(folder.get()) != 0) return FailedTo("sync the folder", folder_path);
  return {};
}

Result<FileDescriptor> LockFile(const std::string& path) {
  const std::string lock_path = path + ".lock";
  FileDescriptor lock(open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, kOwnerOnly));
  if (!lock) return FailedTo("create", lock_path);
  if (flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  if (errno == EWOULDBLOCK) return Fail("{} is in use by another process", Quoted(path));
  return FailedTo("lock", lock_path);
}

}  // namespace shoal
