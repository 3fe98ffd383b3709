// Entries to the RDB format and back.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/base/steps.h"
#include "node/keyspace/entry.h"
#include "node/rdb/file_writer.h"
#include "node/rdb/value_reader.h"

namespace shoal {

// The key's whole record in a file. The call itself writes a small one, and returns no steps. Of a
// large one the call and each step write a piece at most; the buffer may be drained in between, and
// the entry must stay as and where it is. A hash with field deadlines needs the version for those.
Steps WriteEntry(ByteBuffer& out, const Entry& entry, rdb::WriteOptions options);

// Into an empty buffer: what DUMP gives, in the oldest version that can hold the value.
void WritePayload(ByteBuffer& out, const Entry& entry);

// From what a file or RESTORE says of it.
Usage ToUsage(WallTime now, uint64_t idle_seconds, std::optional<uint8_t> frequency);

Entry::Owned ToEntry(std::string_view key, rdb::Value& value, Deadline deadline, Usage usage);

}  // namespace shoal
