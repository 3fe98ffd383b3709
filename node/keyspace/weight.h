// About how much memory a key takes. It costs the same for a value of any size, since a large
// collection is judged by a few of its elements.
#pragma once

#include <cstddef>

#include "node/keyspace/entry.h"

namespace shoal {

class KeyStore;

size_t WeightOf(const Entry& entry);
// By a few of its keys, so it is far off if a few others hold most.
uint64_t WeightOf(const KeyStore& store);

// For MEMORY USAGE: the blocks that it takes, as the allocator rounds them, and its place in the
// table. A value of many more elements than the samples is estimated; zero stands for all.
size_t MeasureEntry(const Entry& entry, size_t samples);

}  // namespace shoal
