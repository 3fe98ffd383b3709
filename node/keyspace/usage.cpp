#include "node/keyspace/usage.h"

#include <algorithm>

namespace shoal {

Usage::Ticks Usage::LastUse(WallTime now) const {
  const Ticks present = TicksOf(now);
  const Ticks idle(static_cast<uint32_t>(present.count() - (has_count ? bits & ~kLowByte : bits)));
  // What seems to be nearly the whole span ago is rather a little ahead.
  return idle > kLongestIdle + std::chrono::days(13) ? present : present - idle;
}

uint8_t Usage::CountAt(WallTime now, const FrequencyRules& rules) const {
  using std::chrono::minutes;
  const int64_t count = has_count ? bits & kLowByte : kFirstCount;
  if (rules.decay_time == minutes(0)) return static_cast<uint8_t>(count);
  // By the minutes that have begun, so that the count of a key that is in constant use falls too.
  const minutes passed = std::chrono::floor<minutes>(now.time_since_epoch()) -
                         std::chrono::floor<minutes>(LastUse(now));
  return static_cast<uint8_t>(count - std::min(passed / rules.decay_time, count));
}

Usage Usage::CountedOnce(WallTime now, const FrequencyRules& rules, Random& random) const {
  const uint8_t count = CountAt(now, rules);
  const bool rises =
      count < UINT8_MAX && random.OneIn((std::max(count - kFirstCount, 0) * rules.log_factor) + 1);
  return At(now, rises ? count + 1 : count);
}

}  // namespace shoal
