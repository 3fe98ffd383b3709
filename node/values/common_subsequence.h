// The longest common subsequence of two strings. Where several are equally long, it is the one that
// Redis's LCS finds.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace shoal {

struct CommonSubsequence {
  // A stretch that is unbroken in both strings.
  struct Run {
    size_t start_in_first;
    size_t start_in_second;
    size_t length;
  };

  std::string text;
  std::vector<Run> runs;  // Last first.
};

// Takes time in proportion to the product of the lengths, and a bit of memory for each unit of it.
CommonSubsequence LongestCommonSubsequence(std::string_view first, std::string_view second);

}  // namespace shoal
