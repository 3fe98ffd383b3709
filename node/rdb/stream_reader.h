// Streams from bytes, in any of their three forms. Each list starts with its length, and what is in
// brackets came with the form of that number.
//
//   stream:    node ... | size | last id | [19: first id | last deleted id | added] | group ...
//   node:      its base id, as a string of 16 bytes | listpack
//   group:     name | last delivered id | [19: entries read] | pending ... | consumer ...
//   pending:   id (16) | delivered at (8) | deliveries
//   consumer:  name | seen at (8) | [21: served at (8)] | id (16) ...
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include "node/rdb/decoder.h"
#include "node/rdb/format.h"
#include "node/values/stream.h"

namespace shoal::rdb {

Stream ReadStream(Decoder& in, Type type);

// What the kServedAtAux fields say of the stream that follows them.
class ServedTimes {
 public:
  bool empty() const { return by_place_.empty(); }
  void Read(Decoder& in);
  // Those that name no consumer of it are left.
  void MoveInto(Stream& stream);

 private:
  std::map<uint64_t, std::optional<WallTime>> by_place_;
};

}  // namespace shoal::rdb
