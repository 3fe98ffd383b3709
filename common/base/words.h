// Splits a line into words by the quoting rules that Redis configuration files and inline commands
// share: "double quotes" know \n \r \t \b \a and \xNN, 'single quotes' know only \'.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/result.h"

namespace shoal {

Result<std::vector<std::string>> SplitWords(std::string_view line);

// In double quotes, such that SplitWords gives it back.
std::string QuoteWord(std::string_view word);

}  // namespace shoal
