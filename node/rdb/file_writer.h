// The records of a file. The header comes first and the end last; the rest may come in any order,
// and a database may be selected any number of times.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/base/clock.h"
#include "node/rdb/encoder.h"
#include "node/rdb/format.h"

namespace shoal::rdb {

struct WriteOptions {
  Version version;
  bool compresses;
};

void WriteHeader(ByteBuffer& out, Version version);
void WriteAux(ByteBuffer& out, std::string_view name, std::string_view value);
// Either is of the key that follows.
void WriteIdleTime(ByteBuffer& out, Seconds idle);
void WriteFrequency(ByteBuffer& out, uint8_t count);
void WriteLibrary(ByteBuffer& out, std::string_view code);
void WriteSelect(ByteBuffer& out, uint32_t database);
void WriteSizes(ByteBuffer& out, uint64_t keys, uint64_t keys_with_deadline);
// What precedes a key's value.
void WriteKey(Encoder& out, std::string_view key, Deadline deadline, Type type);
// The opcode only. The checksum of all up to and including it is to follow.
void WriteEnd(ByteBuffer& out);

}  // namespace shoal::rdb
