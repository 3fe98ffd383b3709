// When a key was last used and, under an LFU policy, how often:
//
//   +--------------+----------------------------------+--------------+
//   | seconds (24) | 256ths of a second, or count (8) | is count (1) |
//   +--------------+----------------------------------+--------------+
//
// The seconds start again after 194 days. The count is Redis's: it rises ever more rarely, and
// falls with time. Either form can be read as the other, so the policy can change at any time.
#pragma once

#include <chrono>
#include <cstdint>

#include "common/base/clock.h"
#include "common/base/random.h"

namespace shoal {

struct FrequencyRules {
  int64_t log_factor = 0;
  std::chrono::minutes decay_time{};  // Zero for none.
};

struct Usage {
  using Ticks = std::chrono::duration<int64_t, std::ratio<1, 256>>;

  // That of a new key, which lets it outlive those that have been forgotten.
  static constexpr uint8_t kFirstCount = 5;
  // A longer time that is given for a key is cut to this.
  static constexpr Seconds kLongestIdle = std::chrono::days(180);

  static Usage At(WallTime time) { return {static_cast<uint32_t>(TicksOf(time).count()), false}; }
  static Usage At(WallTime time, uint8_t count) {
    return {(At(time).bits & ~kLowByte) | count, true};
  }

  // In ticks since 1970. It is never after `now`, though the clock may have been set back.
  Ticks LastUse(WallTime now) const;
  Seconds IdleTime(WallTime now) const {
    return std::chrono::floor<Seconds>(TicksOf(now) - LastUse(now));
  }
  uint8_t CountAt(WallTime now, const FrequencyRules& rules) const;
  Usage CountedOnce(WallTime now, const FrequencyRules& rules, Random& random) const;

  uint32_t bits = 0;
  bool has_count = false;

 private:
  static constexpr uint32_t kLowByte = 0xff;

  static Ticks TicksOf(WallTime time) {
    return std::chrono::duration_cast<Ticks>(time.time_since_epoch());
  }
};

}  // namespace shoal
