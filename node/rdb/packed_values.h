// Values from a sound listpack or intset whose contents are not trusted. It becomes the value as it
// is if the limits call for that, and is taken apart if not.
#pragma once

#include <cstdint>
#include <string_view>

#include "common/base/result.h"
#include "node/values/hash.h"
#include "node/values/set.h"
#include "node/values/sorted_set.h"

namespace shoal::rdb {

Result<Hash> HashFrom(Listpack pack, bool with_deadlines, const PackLimits& limits);
Result<SortedSet> SortedSetFrom(Listpack pack, const PackLimits& limits);
Result<Set> SetFrom(Listpack pack, const EncodingLimits& limits);
Set SetFrom(Intset integers, const EncodingLimits& limits);

// The limits for filling a value that will have so many elements: one that is going to outgrow a
// compact form never starts in it.
PackLimits ForCount(uint64_t count, const PackLimits& limits);
EncodingLimits ForCount(uint64_t count, const EncodingLimits& limits);

Error Repeated(std::string_view element);

}  // namespace shoal::rdb
