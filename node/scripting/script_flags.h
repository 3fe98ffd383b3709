// What a script or a function declares of itself, and the first line, after "#!", that does so.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/flag_set.h"
#include "common/base/result.h"
#include "node/engine/command.h"

namespace shoal::scripting {

using ScriptFlags = FlagSet<struct ScriptFlagTag>;

inline constexpr auto kNoWrites = ScriptFlags::Bit(0);
inline constexpr auto kAllowOom = ScriptFlags::Bit(1);
inline constexpr auto kAllowStale = ScriptFlags::Bit(2);
inline constexpr auto kNoCluster = ScriptFlags::Bit(3);
inline constexpr auto kAllowCrossSlot = ScriptFlags::Bit(4);
// It has no such line, so it is judged by each command that it runs.
inline constexpr auto kUndeclared = ScriptFlags::Bit(5);

std::optional<ScriptFlags> FlagNamed(std::string_view name);
std::vector<std::string_view> NamesOf(ScriptFlags flags);

// The flags of a command, as they hold when it runs such a script.
CommandFlags Refine(CommandFlags command, ScriptFlags script);

// Errors are replies. The source that is left starts with the first line's end, to keep the count.
struct ScriptHeader {
  ScriptFlags flags;
  std::string_view source;
};
Result<ScriptHeader> ReadScriptHeader(std::string_view body);

struct LibraryHeader {
  std::string name;
  std::string_view source;
};
Result<LibraryHeader> ReadLibraryHeader(std::string_view code);

// Of a library or of a function.
Status CheckName(std::string_view name);

}  // namespace shoal::scripting
