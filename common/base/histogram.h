// Counts values in buckets that are exact up to 64 and within 3% above. It takes memory only for
// the range that it has seen.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace shoal {

class Histogram {
 public:
  void Add(uint64_t value) {
    const size_t bucket = BucketOf(value);
    if (bucket >= counts_.size()) [[unlikely]] {
      counts_.resize(bucket + 1);
    }
    ++counts_[bucket];
  }

  bool empty() const { return counts_.empty(); }
  uint64_t CountUpTo(uint64_t value) const;
  // The highest value of the bucket in which it falls.
  uint64_t Percentile(double percent) const;

 private:
  static constexpr int kPrecisionBits = 5;

  static size_t BucketOf(uint64_t value) {
    const int dropped = std::max(static_cast<int>(std::bit_width(value)) - kPrecisionBits - 1, 0);
    return (static_cast<size_t>(dropped) << kPrecisionBits) + (value >> dropped);
  }

  std::vector<uint64_t> counts_;
};

}  // namespace shoal
