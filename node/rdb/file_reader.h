// Reads a file from its header to its checksum, and hands over each key as it comes. Whoever takes
// the keys must not use them before the whole has been read: the checksum comes last.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/result.h"
#include "node/rdb/decoder.h"
#include "node/rdb/notes.h"
#include "node/rdb/value_reader.h"

namespace shoal::rdb {

// The views last for the call. The value is not empty, and may be moved from.
struct KeyRecord {
  uint64_t offset;
  uint64_t database;
  std::string_view key;
  Deadline deadline;
  uint64_t idle_seconds;
  std::optional<uint8_t> frequency;
  Value& value;
};

struct FileSummary {
  Notes notes;
  int version = 0;
  uint64_t size = 0;  // The source may go on, and may have been read beyond this.
  std::vector<std::string> libraries;
};

// An error of `receive` ends the reading and is returned as it is. All others start "at offset N:
// ".
Result<FileSummary> ReadRecords(Source& source, const EncodingLimits& limits,
                                bool verifies_checksum,
                                FunctionRef<Status(const KeyRecord&)> receive);

}  // namespace shoal::rdb
