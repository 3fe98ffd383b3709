// An image as an RDB file, at the lowest version that holds its data.
#pragma once

#include <functional>
#include <memory>
#include "node/keyspace/image.h"
#include "node/rdb/file_writer.h"
#include "node/rdb/notes.h"

namespace shoal {

// It stops short of the checksum, which WithChecksum adds away from the command thread.
class RdbImage final : public ImageFormat {
 public:
  struct Options {
    bool compresses = false;
    bool is_aof_base = false;
    std::function<rdb::Notes()> notes;  // Asked at the instant of the image. May be null.
    bool omits_libraries = false;
  };

  explicit RdbImage(Options options) : options_(std::move(options)) {}

  void Begin(ByteBuffer& out, const ImageOutline& outline) override;
  Steps Write(ByteBuffer& out, const Entry& entry) const override;
  void End(ByteBuffer& out) const override { rdb::WriteEnd(out); }

 private:
  void WriteSelect(ByteBuffer& out, DatabaseIndex database) override;

  Options options_;
  rdb::Version version_ = rdb::Version::kPlain;
  ImageOutline outline_;  // The counts of a database are zeroed once they are written.
};

// A checksum that is not computed is zero, which readers take for none.
std::unique_ptr<ImageSink> WithChecksum(std::unique_ptr<ImageSink> sink, bool is_computed);

}  // namespace shoal
