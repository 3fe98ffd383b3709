#include "node/persistence/rdb_image.h"

#include "common/base/little_endian.h"
#include "common/base/version.h"
#include "node/keyspace/rdb_entries.h"
#include "node/rdb/checksum.h"

namespace shoal {
namespace {

class ChecksumSink final : public ImageSink {
 public:
  ChecksumSink(std::unique_ptr<ImageSink> next, bool is_computed)
      : next_(std::move(next)), is_computed_(is_computed) {}

  Status Write(std::string_view bytes) override {
    if (is_computed_) checksum_ = rdb::Checksum(checksum_, bytes);
    return next_->Write(bytes);
  }

  Status Finish() override {
    std::string trailer;
    AppendUint32(trailer, static_cast<uint32_t>(checksum_));
    AppendUint32(trailer, static_cast<uint32_t>(checksum_ >> 32));
    const Status written = next_->Write(trailer);
    return written ? next_->Finish() : written;
  }

 private:
  std::unique_ptr<ImageSink> next_;
  bool is_computed_;
  uint64_t checksum_ = 0;
};

}  // namespace

void RdbImage::Begin(ByteBuffer& out, const ImageOutline& outline) {
  if (outline.has_field_deadlines) version_ = rdb::Version::kWithFieldExpiry;
  outline_ = {.time = outline.time, .databases = outline.databases, .memory = outline.memory};

  rdb::WriteHeader(out, version_);
  rdb::WriteAux(out, "redis-ver", kRedisVersion);
  rdb::WriteAux(out, "shoal-ver", ShoalVersion());
  rdb::WriteAux(out, "redis-bits", "64");
  rdb::WriteAux(out, rdb::kTimeNote, std::to_string(WholeSeconds(outline.time.time_since_epoch())));
  rdb::WriteAux(out, "aof-base", options_.is_aof_base ? "1" : "0");
  for (const auto& [name, value] : options_.notes ? options_.notes() : rdb::Notes())
    rdb::WriteAux(out, name, value);
  if (options_.omits_libraries) return;
  for (const std::string& code : outline.libraries) rdb::WriteLibrary(out, code);
}

Steps RdbImage::Write(ByteBuffer& out, const Entry& entry) const {
  const MemorySettings& memory = outline_.memory;
  if (memory.counts_uses())
    rdb::WriteFrequency(out, entry.usage().CountAt(outline_.time, memory.frequency));
  if (memory.evicts_by_idleness()) rdb::WriteIdleTime(out, entry.usage().IdleTime(outline_.time));
  return WriteEntry(out, entry, {version_, options_.compresses});
}

void RdbImage::WriteSelect(ByteBuffer& out, DatabaseIndex database) {
  rdb::WriteSelect(out, database);
  const auto [keys, deadlines] = std::exchange(outline_.databases.at(database), {});
  if (keys > 0) rdb::WriteSizes(out, keys, deadlines);
}

std::unique_ptr<ImageSink> WithChecksum(std::unique_ptr<ImageSink> sink, bool is_computed) {
  return std::make_unique<ChecksumSink>(std::move(sink), is_computed);
}

}  // namespace shoal
