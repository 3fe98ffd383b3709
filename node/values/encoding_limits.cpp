#include "node/values/encoding_limits.h"

#include "common/config/settings.h"

namespace shoal {

void EncodingLimits::DeclareIn(config::Settings& settings) {
  using namespace config;
  constexpr Range kAny{0, kInt64Max};
  constexpr Changes kAtRunTime = Changes::kAtRunTime;
  settings.Declare({"list-max-listpack-size", Integer({-kInt32Max - 1, kInt32Max}, &list.node_size),
                    "-2", "Elements in a node of a list; or -1 to -5 for 4 KB to 64 KB.",
                    kAtRunTime, "list-max-ziplist-size"});
  settings.Declare({"list-compress-depth", Integer({}, &list.plain_depth), "0",
                    "Compress all but this many nodes at each end of a list; 0 for none."});
  settings.Declare({"hash-max-listpack-entries", Integer(kAny, &hash.entries), "512",
                    "The most fields in a compact hash.", kAtRunTime, "hash-max-ziplist-entries"});
  settings.Declare({"hash-max-listpack-value", Size(kAny, &hash.longest), "64",
                    "The longest field or value in a compact hash.", kAtRunTime,
                    "hash-max-ziplist-value"});
  settings.Declare({"set-max-intset-entries", Integer(kAny, &intset_entries), "512",
                    "The most members in a compact set of integers."});
  settings.Declare({"set-max-listpack-entries", Integer(kAny, &set.entries), "128",
                    "The most members in a compact set of strings."});
  settings.Declare({"set-max-listpack-value", Integer(kAny, &set.longest), "64",
                    "The longest member of a compact set."});
  settings.Declare({"zset-max-listpack-entries", Integer(kAny, &sorted_set.entries), "128",
                    "The most members in a compact sorted set.", kAtRunTime,
                    "zset-max-ziplist-entries"});
  settings.Declare({"zset-max-listpack-value", Size(kAny, &sorted_set.longest), "64",
                    "The longest member of a compact sorted set.", kAtRunTime,
                    "zset-max-ziplist-value"});
  settings.Declare({"stream-node-max-entries", Integer(kAny, &stream.node_entries), "100",
                    "The most entries in a node of a stream; 0 for no limit."});
  settings.Declare({"stream-node-max-bytes", Size(kAny, &stream.node_bytes), "4096",
                    "The size at which a node of a stream is full; 0 for no limit."});
  settings.Declare({"hll-sparse-max-bytes", Size(kAny, &sparse_hll_bytes), "3000",
                    "The size past which a HyperLogLog becomes dense."});
}

}  // namespace shoal
