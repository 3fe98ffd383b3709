// The sink that makes an image a file, which replaces the old one only when it is whole and on the
// disk. It touches the disk only in Write, Finish and its destructor.
#pragma once

#include <memory>
#include <string>
#include "common/base/staged_file.h"
#include "node/keyspace/image.h"

namespace shoal {

class ImageFile final : public ImageSink {
 public:
  // Writing back early keeps one huge fsync at the end from holding up everything else on the disk.
  ImageFile(std::string path, bool writes_back_early)
      : path_(std::move(path)), writes_back_early_(writes_back_early) {}

  Status Write(std::string_view bytes) override;
  Status Finish() override;

 private:
  std::string path_;
  bool writes_back_early_;
  std::unique_ptr<StagedFile> staged_;
  uint64_t written_back_ = 0;
};

}  // namespace shoal
