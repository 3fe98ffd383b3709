// Loads an RDB file into stores of its own. It touches nothing shared and does not log, so it can
// run on any thread, and a file that fails leaves no trace.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "common/base/files.h"
#include "common/base/function_ref.h"
#include "common/base/result.h"
#include "node/keyspace/key_store.h"
#include "node/rdb/notes.h"
#include "node/values/encoding_limits.h"

namespace shoal {

namespace rdb {
class Source;
}  // namespace rdb

struct RdbLoadOptions {
  size_t database_count;
  bool by_slot;
  EncodingLimits limits;
  WallTime now;
  bool drops_expired;  // Keys and fields.
  bool verifies_checksum;
  // If not, each value is checked, counted and freed. Any database number will do then, and a key
  // that comes twice goes unnoticed.
  bool keeps_keys = true;
};

struct LoadedRdb {
  std::vector<std::unique_ptr<KeyStore>> databases;  // Null where empty.
  std::vector<std::string> libraries;
  rdb::Notes notes;
  int version = 0;
  uint64_t size = 0;  // Up to and including the checksum. The file may go on.
  uint64_t keys = 0;
  uint64_t expired_keys = 0;  // Dropped, and not among the others.
};

// Errors start "at offset N: ".
Result<LoadedRdb> LoadRdb(rdb::Source& source, const RdbLoadOptions& options);

// From the file's start, whatever its position. About every megabyte `progress` is given the bytes
// read so far, and says whether to go on.
Result<LoadedRdb> LoadRdb(const FileDescriptor& file, const RdbLoadOptions& options,
                          FunctionRef<bool(uint64_t)> progress);

}  // namespace shoal
