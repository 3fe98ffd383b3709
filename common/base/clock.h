// The two kinds of time. Wall time is what users name (expiry) and may jump; steady time measures
// timeouts. Code that needs either takes a Clock, so that a test can move it.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>

#include "common/base/pinned.h"

namespace shoal {

using Microseconds = std::chrono::microseconds;
using Milliseconds = std::chrono::milliseconds;
using Seconds = std::chrono::seconds;

using WallTime = std::chrono::sys_time<Milliseconds>;
using PreciseWallTime = std::chrono::sys_time<Microseconds>;
using SteadyTime = std::chrono::steady_clock::time_point;

// The last millisecond in which something exists; none if it does not expire.
using Deadline = std::optional<WallTime>;

constexpr int64_t UnixMilliseconds(WallTime time) { return time.time_since_epoch().count(); }

constexpr WallTime ToWallTime(PreciseWallTime time) {
  return std::chrono::time_point_cast<Milliseconds>(time);
}

template <typename Duration>
constexpr int64_t WholeSeconds(Duration duration) {
  return std::chrono::duration_cast<Seconds>(duration).count();
}

class Clock : Pinned {
 public:
  virtual ~Clock() = default;
  virtual PreciseWallTime Wall() const = 0;
  virtual SteadyTime Steady() const = 0;
};

class SystemClock final : public Clock {
 public:
  PreciseWallTime Wall() const override {
    return std::chrono::time_point_cast<Microseconds>(std::chrono::system_clock::now());
  }
  SteadyTime Steady() const override { return std::chrono::steady_clock::now(); }
};

}  // namespace shoal
