// The bytes of an image between the command thread, which never waits, and a sink that may be slow.
// Once it holds a few megabytes, further chunks are moved to a file without a name.
#pragma once

#include <atomic>
#include <condition_variable>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "common/base/background_thread.h"
#include "common/base/files.h"
#include "node/keyspace/image.h"

namespace shoal {

class Spool final : public ImageSource {
 public:
  struct Limits {
    size_t lead = size_t{4} << 20;  // Plenty for a sink to go on with. From twice this, it spills.
    size_t memory = size_t{16} << 20;
    uint64_t file = uint64_t{4} << 30;  // Zero for no file.
  };

  Spool(std::string folder, Limits limits) : folder_(std::move(folder)), limits_(limits) {}
  ~Spool() override;

  static uint64_t BytesInMemoryOfAll() { return bytes_in_memory_of_all; }

  // It takes whatever it is given. These two tell the giver when to hold back: the first while the
  // sink has plenty to go on with, the second when the file is full, failing or too slow.
  bool IsAhead() const { return ready_bytes_ >= limits_.lead; }
  bool HasRoom() const {
    return bytes_in_memory_ < limits_.memory && bytes_in_file_ <= limits_.file;
  }
  uint64_t appended_bytes() const { return appended_bytes_; }
  bool is_abandoned() const { return is_abandoned_; }

  void Append(std::string_view bytes) {
    appended_bytes_ += bytes.size();
    Add(ready_, bytes);
  }
  // These bytes come after all that is appended until ReleaseDeferred.
  void Defer(std::string_view bytes) { Add(deferred_, bytes); }
  void ReleaseDeferred();
  void Close();

  Result<std::string> Take() override;
  void Abandon() override;

 private:
  struct Chunk {
    size_t size;
    std::shared_ptr<std::string> bytes;  // Null once it is in the file, or taken.
    std::optional<uint64_t> offset;      // Its place in the file, if it has been given one.
  };
  using Chunks = std::list<std::shared_ptr<Chunk>>;

  void Add(Chunks& chunks, std::string_view bytes);
  void Spill(Chunk& chunk);
  Status WriteToFile(uint64_t offset, std::string_view bytes);
  std::shared_ptr<std::string> Unload(Chunk& chunk);

  static inline std::atomic<uint64_t> bytes_in_memory_of_all = 0;

  const std::string folder_;
  const Limits limits_;
  std::atomic<uint64_t> appended_bytes_ = 0;
  std::atomic<size_t> ready_bytes_ = 0;
  std::atomic<size_t> bytes_in_memory_ = 0;
  std::atomic<uint64_t> bytes_in_file_ = 0;  // Or on their way there.
  std::atomic<bool> is_abandoned_ = false;
  std::optional<File> file_;  // The spilling thread opens it, before any chunk is only there.

  std::mutex mutex_;  // Guards the rest.
  std::condition_variable changed_;
  Chunks ready_;
  Chunks deferred_;
  uint64_t file_end_ = 0;
  bool is_closed_ = false;
  std::optional<BackgroundThread> spilling_thread_;
};

// Lets a snapshot end at the disk's pace, however slow its reader is. It leaves the spool open.
class SpoolSink final : public ImageSink {
 public:
  explicit SpoolSink(std::shared_ptr<Spool> spool) : spool_(std::move(spool)) {}

  Status Write(std::string_view bytes) override;
  Status Finish() override { return {}; }

 private:
  std::shared_ptr<Spool> spool_;
};

}  // namespace shoal
