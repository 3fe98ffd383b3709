// Values to bytes. WriteValue writes a small value at once and returns no steps. Of a large one it
// writes at most a piece, and each step at most another; until the last, the value must stay as it
// is. Nothing here changes a value, takes a lock or logs, so it can run in a forked child.
#pragma once

#include "common/base/steps.h"
#include "node/rdb/encoder.h"
#include "node/rdb/format.h"
#include "node/values/hash.h"
#include "node/values/list.h"
#include "node/values/set.h"
#include "node/values/sorted_set.h"
#include "node/values/stream.h"
#include "node/values/string_value.h"

namespace shoal::rdb {

// The form in which WriteValue will write it. Only Version::kWithFieldExpiry has one for a hash
// whose fields have deadlines.
Type TypeOf(const StringValue& string, Version version);
Type TypeOf(const List& list, Version version);
Type TypeOf(const Set& set, Version version);
Type TypeOf(const SortedSet& set, Version version);
Type TypeOf(const Hash& hash, Version version);
Type TypeOf(const Stream& stream, Version version);

Steps WriteValue(Encoder out, const StringValue& string, Type type);
Steps WriteValue(Encoder out, const List& list, Type type);
Steps WriteValue(Encoder out, const Set& set, Type type);
Steps WriteValue(Encoder out, const SortedSet& set, Type type);
Steps WriteValue(Encoder out, const Hash& hash, Type type);
Steps WriteValue(Encoder out, const Stream& stream, Type type);

// The AUX fields that go before a stream in a file of Version::kPlain.
Steps WriteServedTimes(Encoder out, const Stream& stream);

}  // namespace shoal::rdb
