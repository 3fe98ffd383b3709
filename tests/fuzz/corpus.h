// The inputs that are kept in the repository, in corpus/TARGET.txt. Each is one line in double
// quotes, as in a configuration file. Lines that start with '#' say what the inputs are for.
#pragma once

#include "tests/fuzz/target.h"

namespace shoal::fuzz {

// None for a target that has no file.
Result<Texts> ReadCorpus(std::string_view target);

}  // namespace shoal::fuzz
