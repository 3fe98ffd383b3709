// A small, fast generator (SplitMix64) for sampling and simulation. A seed gives the same sequence
// on every platform. Not for secrets: see secrets.h.
#pragma once

#include <cstdint>

namespace shoal {

class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t Next() {
    uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  }

  // A number in [0, bound).
  uint64_t Below(uint64_t bound) {
    return static_cast<uint64_t>((static_cast<__uint128_t>(Next()) * bound) >> 64);
  }

  bool OneIn(uint64_t chances) { return Below(chances) == 0; }

 private:
  uint64_t state_;
};

}  // namespace shoal
