#include "node/keyspace/memory_limit.h"

#include "common/base/numbers.h"

namespace shoal {

Status MemoryLimit::CheckRoom(uint64_t more_bytes) const {
  if (limit_ == 0) return {};
  const uint64_t used = measure_();
  if (used <= limit_ && more_bytes <= limit_ - used) return {};
  if (more_bytes == 0) return Fail("it has passed its maxmemory of {}", FormatByteCount(limit_));
  return Fail("it uses {}, and about {} more would pass its maxmemory of {}", FormatByteCount(used),
              FormatByteCount(more_bytes), FormatByteCount(limit_));
}

}  // namespace shoal
