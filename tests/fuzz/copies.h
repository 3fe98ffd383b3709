// The ways in which a node's data is copied. However the data came to be, each must take all of it:
// a node that cannot load its own files does not start.
#pragma once

#include "node/persistence/replayer.h"
#include "tests/fuzz/target.h"
#include "tests/unit/random_changes.h"

namespace shoal::fuzz {

// With these, a few elements take a collection through all its encodings.
inline constexpr std::string_view kUseSmallEncodings =
    "CONFIG SET list-max-listpack-size 2 list-compress-depth 1 hash-max-listpack-entries 2 "
    "set-max-intset-entries 3 set-max-listpack-entries 2 zset-max-listpack-entries 2 "
    "stream-node-max-entries 3 hll-sparse-max-bytes 30";

// For a target's own client: runs one command, and returns the bytes of its reply.
std::string Run(test::TestClient& client, const Texts& command);
// That the bytes are whole replies.
Status CheckReplies(std::string_view bytes);
void Empty(test::TestNode& node);

class Copies {
 public:
  // It decides the bytes that PFADD writes, so an original whose effects are checked must have it.
  static constexpr size_t kSparseHllBytes = 30;

  Copies() {
    spare_.settings.keyspace.limits.sparse_hll_bytes = kSparseHllBytes;
    spare_.keyspace.set_loading(true);
  }

  // As an RDB file, and as the commands of a rewritten AOF.
  Status CheckImages(Keyspace& original);
  // The commands are those of an AOF, and must build what the original holds.
  Status CheckCommands(Keyspace& original, std::string commands);

 private:
  Status Replay(std::string commands);
  Status Compare(const test::Contents& original, std::string_view way);

  test::TestNode spare_;
};

}  // namespace shoal::fuzz
