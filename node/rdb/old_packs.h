// The compact forms that came before the listpack, checked and turned into one.
//
//   ziplist:  bytes (4) | offset of the last (4) | count (2) | element ... | 0xff
//   element:  size of the one before (1 or 5) | tag | text or integer
//
//   zipmap:   count (1) | pair ... | 0xff
//   pair:     size (1 or 5) | name | size (1 or 5) | slack (1) | value | that much slack
#pragma once

#include <string_view>

#include "common/base/result.h"
#include "node/containers/listpack.h"

namespace shoal::rdb {

// Each takes less than Listpack::kByteLimit.
Result<Listpack> ParseZiplist(std::string_view bytes);
Result<Listpack> ParseZipmap(std::string_view bytes);

}  // namespace shoal::rdb
