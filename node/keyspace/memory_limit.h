// `maxmemory`, and how much of it is in use.
#pragma once

#include <cstdint>

#include "common/base/result.h"

namespace shoal {

class MemoryLimit {
 public:
  // Reads the limit each time, so that it can be changed.
  MemoryLimit(const uint64_t& limit, uint64_t (*measure)()) : limit_(limit), measure_(measure) {}

  // Zero for none.
  uint64_t limit() const { return limit_; }
  // If there is a limit, this takes some microseconds.
  Status CheckRoom(uint64_t more_bytes) const;

 private:
  const uint64_t& limit_;
  uint64_t (*measure_)();
};

}  // namespace shoal
