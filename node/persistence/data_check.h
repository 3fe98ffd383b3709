// `shoal-node --check-data`: verifies a dump or an AOF without a node, and on request cuts an AOF
// back.
#pragma once

#include <optional>
#include <span>
#include <string>
#include "common/base/function_ref.h"
#include "common/base/result.h"
#include "node/engine/command_table.h"

namespace shoal {

struct DataCheck {
  // From the words after --check-data.
  static Result<DataCheck> Parse(std::span<const std::string_view> words);

  // Succeeds if the data is sound, or has been made so. The table has the commands that may occur.
  Status Run(const CommandTable& commands, FunctionRef<void(std::string_view line)> say) const;

  std::string path;  // A dump, a single AOF, a manifest, or the folder that holds one.
  bool repairs = false;
  std::optional<int64_t> last_second;
};

}  // namespace shoal
