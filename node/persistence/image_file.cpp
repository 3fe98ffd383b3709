#include "node/persistence/image_file.h"

#include <fcntl.h>

namespace shoal {
namespace {

constexpr uint64_t kWriteBackStep = uint64_t{4} << 20;

}  // namespace

Status ImageFile::Write(std::string_view bytes) {
  if (!staged_) {
    auto created = StagedFile::Create(path_, StagedFile::UniquePathIn(FolderOf(path_)));
    if (!created) return created.error();
    staged_ = std::move(*created);
  }
  if (Status written = staged_->Append(bytes); !written) return written;
  if (!writes_back_early_ || staged_->size() - written_back_ < kWriteBackStep) return {};

  // Waits for the previous step to reach the disk, and starts this one on its way.
  written_back_ = staged_->size();
  const File& file = staged_->file();
  const bool started = sync_file_range(file.descriptor().get(), 0, 0,
                                       SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE) == 0;
  return started || errno == ENOSYS ? Status() : FailedTo("sync", file.path());
}

Status ImageFile::Finish() {
  const Status created = Write("");
  return created ? staged_->Commit() : created;
}

}  // namespace shoal
