#include "common/base/staged_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/secrets.h"
#include "common/base/text.h"

namespace shoal {
namespace {

constexpr std::string_view kPrefix = "temp-shoal-";
constexpr size_t kRandomBytesInName = 6;

}  // namespace

Result<std::unique_ptr<StagedFile>> StagedFile::Create(std::string path,
                                                       std::string temporary_path) {
  struct stat old{};
  const bool replaces = stat(path.c_str(), &old) == 0;
  Result<File> file = File::Open(std::move(temporary_path), O_WRONLY | O_CREAT | O_TRUNC);
  if (!file) return file.error();
  // Several processes may share a folder. The lock tells them that this file is not abandoned.
  std::ignore = file->TryLock();

  const int descriptor = file->descriptor().get();
  if (replaces) {
    // Permissions that were meant for another group must not pass to this process's.
    const bool keeps_group = fchown(descriptor, old.st_uid, old.st_gid) == 0 ||
                             fchown(descriptor, static_cast<uid_t>(-1), old.st_gid) == 0;
    fchmod(descriptor, old.st_mode & (keeps_group ? S_IRWXU | S_IRWXG : S_IRWXU));
  }
  return std::unique_ptr<StagedFile>(new StagedFile(std::move(*file), std::move(path)));
}

StagedFile::~StagedFile() { unlink(file_.path().c_str()); }

Status StagedFile::Append(std::string_view bytes) {
  return file_.WriteAt(std::exchange(size_, size_ + bytes.size()), bytes);
}

Status StagedFile::Commit() {
  const Status synced = file_.Sync();
  return synced ? RenameDurably(file_.path(), path_) : synced;
}

std::string StagedFile::UniquePathIn(const std::string& folder) {
  return fmt::format("{}/{}{}", folder, kPrefix, ToHex(SecureRandomBytes(kRandomBytesInName)));
}

void StagedFile::RemoveAbandoned(const std::string& folder) {
  for (const std::string& name : ListFolder(folder)) {
    if (!name.starts_with(kPrefix)) continue;
    const Result<File> file = File::OpenToRead(fmt::format("{}/{}", folder, name));
    const Result<bool> locked = file ? file->TryLock() : false;
    if (locked && *locked) unlink(file->path().c_str());
  }
}

Status ReplaceFileDurably(const std::string& path, std::string_view contents) {
  const auto staged = StagedFile::Create(path, path + ".new");
  if (!staged) return staged.error();
  const Status written = (*staged)->Append(contents);
  return written ? (*staged)->Commit() : written;
}

}  // namespace shoal
