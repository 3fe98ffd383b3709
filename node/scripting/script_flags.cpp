#include "node/scripting/script_flags.h"

#include <algorithm>
#include <array>

#include "common/base/text.h"
#include "common/base/words.h"

namespace shoal::scripting {
namespace {

constexpr std::string_view kShebang = "#!";
// By their bits.
constexpr auto kScriptFlagNames = std::to_array<std::string_view>(
    {"no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"});

}  // namespace

std::optional<ScriptFlags> FlagNamed(std::string_view name) {
  const auto* found = std::ranges::find(kScriptFlagNames, name);
  if (found == kScriptFlagNames.end()) return std::nullopt;
  return ScriptFlags::Bit(static_cast<unsigned>(found - kScriptFlagNames.begin()));
}

std::vector<std::string_view> NamesOf(ScriptFlags flags) {
  std::vector<std::string_view> names;
  for (unsigned bit = 0; bit < kScriptFlagNames.size(); ++bit) {
    if (flags.HasAny(ScriptFlags::Bit(bit))) names.push_back(kScriptFlagNames.at(bit));
  }
  return names;
}

CommandFlags Refine(CommandFlags command, ScriptFlags script) {
  if (!script.HasAny(kAllowStale)) command = command.Without(flag::kStale);
  if (script.HasAny(kUndeclared)) return command;
  if (script.HasAny(kNoWrites)) return command.Without(flag::kMayWrite);
  return command | (script.HasAny(kAllowOom) ? flag::kWrite : flag::kGrows);
}

Result<ScriptHeader> ReadScriptHeader(std::string_view body) {
  if (!body.starts_with(kShebang)) return ScriptHeader{kUndeclared | kAllowCrossSlot, body};
  const size_t end = body.find('\n');
  if (end == std::string_view::npos) return Error("ERR Invalid script shebang");
  const auto words = SplitWords(body.substr(0, end));
  if (!words) return Error("ERR Invalid engine in script shebang");
  if (words->front() != "#!lua")
    return Fail("ERR Unexpected engine in script shebang: {}", words->front());

  ScriptFlags flags;
  for (const std::string_view option : std::span(*words).subspan(1)) {
    constexpr std::string_view kFlags = "flags=";
    if (!option.starts_with(kFlags)) return Fail("ERR Unknown lua shebang option: {}", option);
    if (option == kFlags) continue;
    for (const std::string_view name : Split(option.substr(kFlags.size()), ',')) {
      const std::optional<ScriptFlags> named = FlagNamed(name);
      if (!named) return Fail("ERR Unexpected flag in script shebang: {}", name);
      flags |= *named;
    }
  }
  return ScriptHeader{flags, body.substr(end)};
}

Result<LibraryHeader> ReadLibraryHeader(std::string_view code) {
  if (!code.starts_with(kShebang)) return Error("ERR Missing library metadata");
  const size_t end = code.find('\n');
  const auto words = SplitWords(code.substr(0, end));
  if (end == std::string_view::npos || !words) return Error("ERR Invalid library metadata");

  std::optional<std::string> name;
  for (const std::string& option : std::span(*words).subspan(1)) {
    constexpr std::string_view kName = "name=";
    if (!EqualsIgnoringCase(std::string_view(option).substr(0, kName.size()), kName))
      return Fail("ERR Invalid metadata value given: {}", option);
    if (name) return Error("ERR Invalid metadata value, name argument was given multiple times");
    name = option.substr(kName.size());
  }
  if (!name) return Error("ERR Library name was not given");
  if (const Status valid = CheckName(*name); !valid) return valid.error();
  const std::string engine = words->front().substr(kShebang.size());
  if (!EqualsIgnoringCase(engine, "lua")) return Fail("ERR Engine '{}' not found", engine);
  return LibraryHeader{*name, code.substr(end)};
}

Status CheckName(std::string_view name) {
  if (IsPlainName(name)) return {};
  return Error(
      "ERR Library names can only contain letters, numbers, or underscores(_) and must be at least "
      "one character long");
}

}  // namespace shoal::scripting
