#include "node/rdb/file_writer.h"

#include <fmt/core.h>

namespace shoal::rdb {
namespace {

Encoder Begin(ByteBuffer& out, Opcode opcode) {
  Encoder record(out);
  record.Fixed(opcode);
  return record;
}

}  // namespace

void WriteHeader(ByteBuffer& out, Version version) {
  out.Append(fmt::format("{}{:04}", kRedisMagic, static_cast<int>(version)));
}

void WriteAux(ByteBuffer& out, std::string_view name, std::string_view value) {
  Encoder record = Begin(out, Opcode::kAux);
  record.String(name);
  record.String(value);
}

void WriteIdleTime(ByteBuffer& out, Seconds idle) {
  Begin(out, Opcode::kIdleTime).Length(idle.count());
}
void WriteFrequency(ByteBuffer& out, uint8_t count) { Begin(out, Opcode::kFrequency).Fixed(count); }

void WriteLibrary(ByteBuffer& out, std::string_view code) {
  Begin(out, Opcode::kLibrary).String(code);
}

void WriteSelect(ByteBuffer& out, uint32_t database) {
  Begin(out, Opcode::kSelect).Length(database);
}

void WriteSizes(ByteBuffer& out, uint64_t keys, uint64_t keys_with_deadline) {
  Encoder record = Begin(out, Opcode::kSizes);
  record.Length(keys);
  record.Length(keys_with_deadline);
}

void WriteKey(Encoder& out, std::string_view key, Deadline deadline, Type type) {
  if (deadline) {
    out.Fixed(Opcode::kDeadline);
    out.Fixed(UnixMilliseconds(*deadline));
  }
  out.Fixed(type);
  out.String(key);
}

void WriteEnd(ByteBuffer& out) { Begin(out, Opcode::kEnd); }

}  // namespace shoal::rdb
