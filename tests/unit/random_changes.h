// Random writes of every kind on a few keys, and the contents that they lead to, for tests that
// compare a node with a copy of it.
#pragma once

#include <map>
#include <string>

#include "tests/unit/test_node.h"

namespace shoal::test {

using Name = std::pair<DatabaseIndex, std::string>;
using Contents = std::map<Name, std::string>;

std::string Describe(const Entry& entry);
// With the keys that have expired and are still stored.
Contents ContentsOf(Keyspace& keyspace);

// Steps from zero to this go through all the families of commands.
inline constexpr int kSteps = 1400;
void TakeRandomStep(TestNode& node, int step, Random& random);

}  // namespace shoal::test
