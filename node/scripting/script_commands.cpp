// EVAL, its kin, and SCRIPT.

#include "node/scripting/scripting.h"
#include "node/values/errors.h"

namespace shoal::scripting {
namespace {

constexpr std::string_view kNoSuchScript = "NOSCRIPT No matching script. Please use EVAL.";

void RunScript(Scripting& scripting, Call& call, const Script& script, resp::Arguments keys) {
  scripting.Run(
      call,
      {script.name, script.flags, {script.compiled, Scope::kScript, keys, call.args.TakeRest()}});
}

void Evaluate(Scripting& scripting, Call& call) {
  scripting.executor().ShowToMonitors(call);
  const auto body = call.args.Take<Bytes>();
  const resp::Arguments keys = TakeKeys(call.args, errors::kNotInteger);
  if (call.RejectBadArguments()) return;

  const Result<const Script*> script = scripting.scripts().Evaluate(body);
  script ? RunScript(scripting, call, **script, keys) : call.reply.Error(script.error());
}

void EvaluateByName(Scripting& scripting, Call& call) {
  scripting.executor().ShowToMonitors(call);
  const auto name = call.args.Take<Bytes>();
  if (name.size() != ScriptCache::kNameSize) call.args.Reject(kNoSuchScript);
  const resp::Arguments keys = TakeKeys(call.args, errors::kNotInteger);
  if (call.RejectBadArguments()) return;

  const Script* script = scripting.scripts().FindByName(name);
  script != nullptr ? RunScript(scripting, call, *script, keys) : call.reply.Error(kNoSuchScript);
}

void LoadScript(ScriptCache& scripts, Call& call) {
  const Result<const Script*> script = scripts.Load(call.args.Take<Bytes>());
  script ? call.reply.Bulk((*script)->name) : call.reply.Error(script.error());
}

void FindScripts(ScriptCache& scripts, Call& call) {
  call.reply.Array(call.args.remaining());
  for (const Bytes name : call.args.TakeRest())
    call.reply.Boolean(scripts.FindByName(name) != nullptr);
}

void FlushScripts(ScriptCache& scripts, Call& call) {
  if (!call.args.TakeIf("SYNC")) call.args.TakeIf("ASYNC");
  if (call.args.More()) return call.reply.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
  scripts.Flush();
  call.reply.Ok();
}

void RefuseDebugger(Call& call) {
  if (call.args.TakeIf("NO")) return call.reply.Ok();
  const bool asks = call.args.TakeIf("YES") || call.args.TakeIf("SYNC");
  call.reply.Error(asks ? "ERR Shoal has no Lua debugger" : "ERR Use SCRIPT DEBUG YES/SYNC/NO");
}

}  // namespace

void AddScriptCommands(CommandTable& table, Scripting& scripting) {
  using namespace flag;
  using acl::kScripting;
  constexpr std::string_view kByBody = "script numkeys [key [key ...]] [arg [arg ...]]";
  constexpr std::string_view kByName = "sha1 numkeys [key [key ...]] [arg [arg ...]]";
  ScriptCache& scripts = scripting.scripts();
  table.Add({
      {"eval", With<Evaluate>(scripting), -3, kRunsAnyScript, kScripting, kKeysOfAnyScript, kByBody,
       "Runs a Lua script, with nothing in between its commands."},
      {"eval_ro", With<Evaluate>(scripting), -3, kRunsReadingScript, kScripting,
       kKeysOfReadingScript, kByBody, "Runs a Lua script that may only read."},
      {"evalsha", With<EvaluateByName>(scripting), -3, kRunsAnyScript, kScripting, kKeysOfAnyScript,
       kByName, "Runs a script that the node has."},
      {"evalsha_ro", With<EvaluateByName>(scripting), -3, kRunsReadingScript, kScripting,
       kKeysOfReadingScript, kByName, "Runs a script that the node has, and that may only read."},
      Container("script", "Works on Lua scripts."),
      {"script|load", With<LoadScript>(scripts), 3, kNoScript | kStale, kScripting, kNoKeys,
       "script", "Keeps a script until a flush or a restart, and gives its SHA-1.",
       tip::kOnAllNodes},
      {"script|exists", With<FindScripts>(scripts), -3, kNoScript, kScripting, kNoKeys,
       "sha1 [sha1 ...]", "Tells which of the scripts the node has.",
       "request_policy:all_shards response_policy:agg_logical_and"},
      {"script|flush", With<FlushScripts>(scripts), -2, kNoScript, kScripting, kNoKeys,
       "[ASYNC | SYNC]", "Forgets all scripts.", tip::kOnAllNodes},
      {"script|kill", With<&Scripting::Kill<Scope::kScript>>(scripting), 2, kNoScript | kAllowBusy,
       kScripting, kNoKeys, "", "Stops the script that keeps the node busy, unless it has written.",
       kStopsOnAnyShard},
      {"script|debug", RefuseDebugger, 3, kNoScript, kScripting, kNoKeys, "<YES | SYNC | NO>",
       "Fails for all but NO: Shoal has no Lua debugger."},
      Help("script|help", kScripting),
  });

  JudgeByScript(table, {"eval", "eval_ro"}, [](Bytes body) {
    const Result<ScriptHeader> header = ReadScriptHeader(body);
    return header ? std::optional(header->flags) : std::nullopt;
  });
  JudgeByScript(table, {"evalsha", "evalsha_ro"}, [&scripts](Bytes name) {
    const Script* script = scripts.FindByName(name);
    return script != nullptr ? std::optional(script->flags) : std::nullopt;
  });
}

}  // namespace shoal::scripting
