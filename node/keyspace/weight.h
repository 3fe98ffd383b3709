// About how much memory a key takes. It costs the same for a value of any size, since a large
// collection is judged by a few of its elements.
#pragma once

#include <cstddef>

#include "node/keyspace/entry.h"

namespace shoal {

size_t WeightOf(const Entry& entry);

}  // namespace shoal
