// Digests of the data, as Redis's DEBUG DIGEST computes them: two servers that hold the same give
// the same, whatever their encodings. They cover whether a key or a field expires, but not when.
#pragma once

#include <string>

#include "node/keyspace/keyspace.h"

namespace shoal {

// Each is 40 hex digits, and all zeros for nothing.
std::string DigestOfValue(const Entry* entry);
std::string DigestOfAll(Keyspace& keyspace);

}  // namespace shoal
