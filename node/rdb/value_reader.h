// Values from bytes that are not trusted, in any form that a known version has. Whatever is
// accepted keeps every invariant of its type, and has the encoding that the limits call for. Fields
// whose deadline has passed are kept.
#pragma once

#include <variant>

#include "node/rdb/decoder.h"
#include "node/rdb/format.h"
#include "node/values/hash.h"
#include "node/values/list.h"
#include "node/values/set.h"
#include "node/values/sorted_set.h"
#include "node/values/stream.h"
#include "node/values/string_value.h"

namespace shoal::rdb {

// A string's bytes last until the decoder's next read.
using Value = std::variant<StringValue, List, Set, SortedSet, Hash, Stream>;

// The result may only be destroyed if the decoder has failed.
Value ReadValue(Decoder& in, Type type, int version, const EncodingLimits& limits);

// Whether it is a collection that cannot exist without elements, and has none.
bool IsEmpty(const Value& value);

// Reads which module the data that follows belongs to, and fails with its name.
void RejectModuleData(Decoder& in);

}  // namespace shoal::rdb
