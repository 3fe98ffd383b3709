// A file that is written under a temporary name and takes its real one only when it is whole and on
// the disk. After a crash at any moment the real name holds either its old contents or the new
// ones.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "common/base/files.h"
#include "common/base/pinned.h"

namespace shoal {

class StagedFile : Pinned {
 public:
  // If it will replace a file, it takes over the permissions of that one's owner and group. Others
  // get none.
  static Result<std::unique_ptr<StagedFile>> Create(std::string path, std::string temporary_path);
  // Removes the temporary file, unless it was committed.
  ~StagedFile();

  const File& file() const { return file_; }
  uint64_t size() const { return size_; }
  Status Append(std::string_view bytes);
  Status Commit();

  // For a file that no lock keeps to one process. A killed process leaves such a temporary file
  // behind, for the next to remove.
  static std::string UniquePathIn(const std::string& folder);
  static void RemoveAbandoned(const std::string& folder);

 private:
  StagedFile(File file, std::string path) : file_(std::move(file)), path_(std::move(path)) {}

  File file_;
  std::string path_;
  uint64_t size_ = 0;
};

// The same in one go, by way of PATH.new.
Status ReplaceFileDurably(const std::string& path, std::string_view contents);

}  // namespace shoal
