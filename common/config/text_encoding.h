// Undoes what editors do to a text file, so that nothing after this point has to know.
#pragma once

#include <string>
#include <string_view>

#include "common/base/result.h"

namespace shoal::config {

// Converts UTF-16 and UTF-32 to UTF-8, drops byte-order marks and ends every line with "\n".
// Other bytes stay as they are: a password is bytes, in whatever encoding it was typed.
Result<std::string> DecodeText(std::string_view bytes);

}  // namespace shoal::config
