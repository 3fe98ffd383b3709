#include "common/base/histogram.h"

#include <cmath>
#include <numeric>

namespace shoal {

uint64_t Histogram::CountUpTo(uint64_t value) const {
  const auto buckets = static_cast<ptrdiff_t>(std::min(BucketOf(value) + 1, counts_.size()));
  return std::accumulate(counts_.begin(), counts_.begin() + buckets, uint64_t{0});
}

uint64_t Histogram::Percentile(double percent) const {
  const auto total = static_cast<double>(CountUpTo(UINT64_MAX));
  const auto wanted = static_cast<uint64_t>(std::max(std::ceil(total * percent / 100), 1.0));
  size_t bucket = 0;
  for (uint64_t seen = 0; bucket + 1 < counts_.size() && (seen += counts_[bucket]) < wanted;)
    ++bucket;

  const size_t dropped = std::max<size_t>(bucket >> kPrecisionBits, 1) - 1;
  return ((bucket - (dropped << kPrecisionBits) + 1) << dropped) - 1;
}

}  // namespace shoal
