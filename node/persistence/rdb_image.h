// An image as an RDB file, at the lowest version that holds its data.
#pragma once

#include <memory>
#include "common/base/clock.h"
#include "node/keyspace/image.h"
#include "node/rdb/file_writer.h"

namespace shoal {

// It stops short of the checksum, which WithChecksum adds away from the command thread.
class RdbImage final : public ImageFormat {
 public:
  struct Options {
    bool compresses;
    bool is_aof_base;
    WallTime now;
  };

  explicit RdbImage(Options options) : options_(options) {}

  void Begin(ByteBuffer& out, const ImageOutline& outline) override;
  Steps Write(ByteBuffer& out, const Entry& entry) const override;
  void End(ByteBuffer& out) const override { rdb::WriteEnd(out); }

 private:
  void WriteSelect(ByteBuffer& out, DatabaseIndex database) override;

  Options options_;
  rdb::Version version_ = rdb::Version::kPlain;
  std::vector<ImageOutline::Counts> unannounced_;
};

// A checksum that is not computed is zero, which readers take for none.
std::unique_ptr<ImageSink> WithChecksum(std::unique_ptr<ImageSink> sink, bool is_computed);

}  // namespace shoal
