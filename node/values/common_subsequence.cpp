#include "node/values/common_subsequence.h"

#include <algorithm>
#include <cstdint>

namespace shoal {
namespace {

// For each pair of prefixes that end in different bytes: whether dropping the last byte of the
// first leaves a longer subsequence than dropping that of the second. Only two rows of lengths are
// needed to find out.
std::vector<bool> ChooseDrops(std::string_view first, std::string_view second) {
  std::vector<bool> drops_from_first(first.size() * second.size());
  std::vector<uint32_t> above(second.size() + 1);
  std::vector<uint32_t> row(second.size() + 1);
  auto drop = drops_from_first.begin();
  for (const char byte : first) {
    for (size_t j = 0; j < second.size(); ++j, ++drop) {
      row[j + 1] = byte == second[j] ? above[j] + 1 : std::max(above[j + 1], row[j]);
      *drop = above[j + 1] > row[j];
    }
    above.swap(row);
  }
  return drops_from_first;
}

}  // namespace

CommonSubsequence LongestCommonSubsequence(std::string_view first, std::string_view second) {
  const std::vector<bool> drops_from_first = ChooseDrops(first, second);
  CommonSubsequence common;
  bool in_run = false;
  for (size_t i = first.size(), j = second.size(); i > 0 && j > 0;) {
    if (first[i - 1] != second[j - 1]) {
      drops_from_first[((i - 1) * second.size()) + (j - 1)] ? --i : --j;
      in_run = false;
      continue;
    }
    --i;
    --j;
    common.text += first[i];
    if (!in_run) common.runs.emplace_back();
    common.runs.back() = {i, j, common.runs.back().length + 1};
    in_run = true;
  }
  std::ranges::reverse(common.text);
  return common;
}

}  // namespace shoal
