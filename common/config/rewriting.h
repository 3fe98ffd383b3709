// Puts changed settings into the text of a configuration file, and leaves every other line as it
// is.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/result.h"

namespace shoal::config {

struct Replacement {
  std::string_view name;
  std::string_view alias;
  std::vector<std::string> values;  // One for each line, quoted.
  bool adds_up = false;  // Its lines do, so one with "" comes first if any file is included.
};

// Each setting takes the place of its last line, or goes to the end if it has none or an `include`
// could override it there.
std::string Rewritten(std::string_view text, std::vector<Replacement> replacements);

// The file holds either its old text or the new at any moment.
Status RewriteFile(const std::string& path, std::vector<Replacement> replacements);

}  // namespace shoal::config
