// What an AOF's commands are made of: RESP arrays of bulk strings, and between them annotations,
// which are lines that start with '#'.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/byte_buffer.h"
#include "common/resp/request_parser.h"

namespace shoal::aof {

inline constexpr std::string_view kTimestampPrefix = "#TS:";

void WriteCommand(ByteBuffer& out, resp::Arguments words);
void WriteSelect(ByteBuffer& out, uint32_t database);
void WriteTimestamp(ByteBuffer& out, int64_t unix_second);

// The parts of a command, for one that is put together piece by piece.
void WriteWordCount(ByteBuffer& out, size_t count);
void WriteWord(ByteBuffer& out, std::string_view word);
void BeginWord(ByteBuffer& out, size_t size);
void EndWord(ByteBuffer& out);

}  // namespace shoal::aof
