// How large a value may grow before it leaves its compact encoding.
#pragma once

#include <cstddef>

#include "node/containers/quicklist.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

struct PackLimits {
  size_t entries = 0;
  size_t longest = 0;

  // Whether a listpack may have this many entries, one of them with this text.
  bool Allows(size_t count, std::string_view text, const Listpack& pack) const {
    return count <= entries && text.size() <= longest &&
           pack.byte_size() + text.size() < Listpack::kByteLimit;
  }
};

// Zero is no limit.
struct StreamLimits {
  size_t node_entries = 0;
  size_t node_bytes = 0;
};

struct EncodingLimits {
  ListLimits list;
  PackLimits hash;
  PackLimits set;
  size_t intset_entries = 0;
  PackLimits sorted_set;
  StreamLimits stream;
  size_t sparse_hll_bytes = 0;

  void DeclareIn(config::Settings& settings);
};

}  // namespace shoal
