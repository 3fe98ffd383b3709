// One value on its own, as DUMP gives it and RESTORE takes it:
//
//   +------+-------+-------------+------------+
//   | type | value | version (2) | CRC-64 (8) |
//   +------+-------+-------------+------------+
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/byte_buffer.h"
#include "node/rdb/value_reader.h"

namespace shoal::rdb {

// Ends a buffer that holds just a type and a value.
void SealPayload(ByteBuffer& payload, Version version);

class Payload : Pinned {
 public:
  explicit Payload(std::string_view bytes);

  // None unless it is a known one and the checksum is right.
  std::optional<int> version() const { return version_; }
  // Once, and only if it has a version. A string lasts as long as this object and the bytes do.
  Result<Value> Read(const EncodingLimits& limits);
  // In its place, of what FUNCTION DUMP gives: records of libraries, with the same ending.
  Result<std::vector<std::string>> ReadLibraries();

 private:
  std::string_view body_;
  Decoder in_;
  std::optional<int> version_;
};

}  // namespace shoal::rdb
