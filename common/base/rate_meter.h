// How fast a counter has been rising over about the last second.
#pragma once

#include <cstdint>
#include <deque>

#include "common/base/clock.h"

namespace shoal {

class RateMeter {
 public:
  // As often as is convenient.
  void Sample(SteadyTime now, uint64_t total) {
    if (!samples_.empty() && total < samples_.back().total) samples_.clear();
    if (!samples_.empty() && now - samples_.back().time < Milliseconds(50)) return;
    samples_.push_back({now, total});
    while (samples_.size() > 2 && now - samples_[1].time >= Seconds(1)) samples_.pop_front();
  }

  double PerSecond() const {
    if (samples_.size() < 2) return 0;
    return static_cast<double>(samples_.back().total - samples_.front().total) /
           std::chrono::duration<double>(samples_.back().time - samples_.front().time).count();
  }

 private:
  struct Reading {
    SteadyTime time;
    uint64_t total;
  };

  std::deque<Reading> samples_;
};

}  // namespace shoal
