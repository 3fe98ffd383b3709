// An image is the data at one instant, as a stream of bytes. A format turns entries into those
// bytes on the command thread, or in a forked child. Another thread takes them from a source to a
// sink.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/byte_buffer.h"
#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/base/steps.h"
#include "common/slots/slot_set.h"
#include "node/keyspace/key.h"
#include "node/keyspace/memory_settings.h"

namespace shoal {

class Entry;
class Keyspace;

// What is known of an image before its first key.
struct ImageOutline {
  struct Counts {
    uint64_t keys = 0;
    uint64_t deadlines = 0;  // An estimate, if the image is of only some slots.
  };

  static ImageOutline Of(Keyspace& keyspace, const SlotSet& slots);
  uint64_t key_count() const;

  WallTime time;
  std::vector<Counts> databases;
  bool has_field_deadlines = false;
  std::vector<std::string> libraries;
  MemorySettings memory;
};

// It takes no lock and does not log, since a forked child could wait for ever.
class ImageFormat : Pinned {
 public:
  // The size from which the bytes are worth passing on.
  static constexpr size_t kChunkSize = size_t{128} * 1024;

  virtual ~ImageFormat() = default;

  virtual void Begin(ByteBuffer& out, const ImageOutline& outline) = 0;
  // Keys come in any order, so a database may be selected many times.
  void Select(ByteBuffer& out, DatabaseIndex database) {
    if (std::exchange(selected_, database) != database) WriteSelect(out, database);
  }
  // The buffer may be emptied between steps. An unfinished record can be taken back, by dropping
  // the steps and its bytes.
  virtual Steps Write(ByteBuffer& out, const Entry& entry) const = 0;
  virtual void End(ByteBuffer& out) const = 0;

 private:
  virtual void WriteSelect(ByteBuffer& out, DatabaseIndex database) = 0;

  std::optional<DatabaseIndex> selected_;
};

class ImageSource : Pinned {
 public:
  virtual ~ImageSource() = default;

  // Waits for the next bytes. There are none at the end.
  virtual Result<std::string> Take() = 0;
  // The image is no longer wanted, and Take fails. Any thread may say so.
  virtual void Abandon() = 0;
};

// One that is destroyed without a Finish that succeeded leaves nothing behind.
class ImageSink : Pinned {
 public:
  virtual ~ImageSink() = default;

  virtual Status Write(std::string_view bytes) = 0;
  virtual Status Finish() = 0;
};

// Until the image ends, or either side fails.
Status CarryImage(ImageSource& source, ImageSink& sink);

// All at once, for data that stands still. Each chunk comes with the number of keys so far.
void WriteImage(Keyspace& keyspace, const SlotSet& slots, ImageFormat& format,
                FunctionRef<void(std::string_view chunk, uint64_t keys)> emit);

}  // namespace shoal
