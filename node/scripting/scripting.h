// Lua scripts and functions: it owns the parts, and adds their commands and their fields of INFO. A
// script is one command, so it is atomic, and its effects are one group.
#pragma once

#include "node/scripting/function_libraries.h"
#include "node/scripting/lua/sandbox.h"
#include "node/scripting/script_cache.h"
#include "node/scripting/script_run.h"
#include "node/scripting/surroundings.h"

namespace shoal::scripting {

class Scripting : Pinned {
 public:
  explicit Scripting(Surroundings surroundings);

  ScriptCache& scripts() { return scripts_; }
  FunctionLibraries& libraries() { return libraries_; }
  Executor& executor() const { return with_.engine.executor(); }

  // It replies.
  void Run(Call& call, const ScriptRun::Subject& subject);
  // Null unless the node is busy with one.
  ScriptRun* running() { return running_; }
  // SCRIPT KILL and FUNCTION KILL.
  template <Scope Which>
  void Kill(Call& call) {
    const Status killed = running_ != nullptr ? running_->Kill(Which)
                                              : Error("NOTBUSY No scripts in execution right now.");
    killed ? call.reply.Ok() : call.reply.Error(killed.error());
  }

 private:
  void AddInfo();

  Surroundings with_;
  Sandbox sandbox_;
  ScriptCache scripts_;
  FunctionLibraries libraries_;
  ScriptRun* running_ = nullptr;
};

// What EVAL, FCALL and their kin have in common.
inline constexpr CommandFlags kOfScripts = flag::kRunsScript | flag::kNoScript | flag::kStale |
                                           flag::kSkipMonitor | flag::kNoMandatoryKeys;
inline constexpr CommandFlags kRunsAnyScript = kOfScripts | flag::kMayWrite;
inline constexpr CommandFlags kRunsReadingScript = kOfScripts | flag::kReadOnly;
inline constexpr KeySpecs kKeysOfAnyScript = Keys(CountedKeys(2, key::kUpdatedAndReturned));
inline constexpr KeySpecs kKeysOfReadingScript = Keys(CountedKeys(2, key::kReturned));
inline constexpr std::string_view kStopsOnAnyShard =
    "request_policy:all_shards response_policy:one_succeeded";

// After their count.
resp::Arguments TakeKeys(ArgumentCursor& args, std::string_view not_integer);
// Has the commands judged by the flags of the script that their first argument stands for, if any.
void JudgeByScript(CommandTable& table, std::initializer_list<std::string_view> commands,
                   const std::function<std::optional<ScriptFlags>(Bytes)>& find);

void AddScriptCommands(CommandTable& table, Scripting& scripting);
void AddFunctionCommands(CommandTable& table, Scripting& scripting);

}  // namespace shoal::scripting
