// The list of an AOF's parts, in the format of Redis 7. A line for each:
//
//   file appendonly.aof.1.base.rdb seq 1 type b
//
// The type is b for the base, i for an increment, and h for a part that is no longer needed.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>
#include "common/base/result.h"

namespace shoal {

inline bool IsBaseName(std::string_view name) {
  return name.ends_with(".base.rdb") || name.ends_with(".base.aof");
}

struct AofManifest {
  struct Part {
    std::string name;
    uint64_t sequence = 0;

    bool operator==(const Part&) const = default;
  };

  // An error starts with the number of the line, and a colon.
  static Result<AofManifest> Parse(std::string_view text);
  std::string ToText() const;

  // In the order in which they are loaded.
  std::vector<Part> LiveParts() const;

  std::optional<Part> base;
  std::vector<Part> increments;
  std::vector<Part> history;
};

}  // namespace shoal
