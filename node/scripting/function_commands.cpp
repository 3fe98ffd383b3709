// FCALL and FUNCTION.

#include "common/base/glob.h"
#include "node/rdb/payload.h"
#include "node/scripting/scripting.h"

namespace shoal::scripting {
namespace {

using Policy = FunctionLibraries::Policy;

constexpr std::string_view kEngineName = "LUA";

void CallFunction(Scripting& scripting, Call& call) {
  scripting.executor().ShowToMonitors(call);
  const Function* function = scripting.libraries().Find(call.args.Take<Bytes>());
  if (function == nullptr) return call.reply.Error("ERR Function not found");
  const resp::Arguments keys = TakeKeys(call.args, "ERR Bad number of keys provided");
  if (call.RejectBadArguments()) return;

  scripting.Run(call, {function->name,
                       function->flags,
                       {function->body, Scope::kFunction, keys, call.args.TakeRest()}});
  scripting.libraries().ResetIfHoarding();
}

FunctionLibraries::Origin OriginOf(const Call& call) {
  return call.client.is_replaying() ? FunctionLibraries::Origin::kData
                                    : FunctionLibraries::Origin::kClient;
}

void LoadLibrary(FunctionLibraries& libraries, Call& call) {
  Policy policy = Policy::kAppend;
  while (call.args.TakeIfWithValue("REPLACE")) policy = Policy::kReplace;
  if (call.args.remaining() > 1)
    return call.reply.Error(Fail("ERR Unknown option given: {}", Echoed(call.args.Peek())));

  const std::array code{std::string(call.args.Take<Bytes>())};
  const Status added = libraries.Add(code, policy, OriginOf(call));
  added ? call.reply.Bulk(ReadLibraryHeader(code.front())->name) : call.reply.Error(added.error());
}

void DeleteLibrary(FunctionLibraries& libraries, Call& call) {
  libraries.Remove(call.args.Take<Bytes>()) ? call.reply.Ok()
                                            : call.reply.Error("ERR Library not found");
}

void FlushLibraries(FunctionLibraries& libraries, Call& call) {
  if (call.args.remaining() > 1) return call.reply.Error(WrongSubcommandSyntax(call));
  if (call.args.More() && !call.args.TakeIf("SYNC") && !call.args.TakeIf("ASYNC"))
    return call.reply.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
  libraries.Flush();
  call.reply.Ok();
}

void DumpLibraries(Call& call) { call.reply.Bulk(ToPayload(call.keyspace.libraries())); }

void RestoreLibraries(FunctionLibraries& libraries, Call& call) {
  if (call.args.remaining() > 2) return call.reply.Error(WrongSubcommandSyntax(call));
  rdb::Payload payload(call.args.Take<Bytes>());
  Policy policy = Policy::kAppend;
  if (call.args.TakeIf("FLUSH")) {
    policy = Policy::kFlush;
  } else if (call.args.TakeIf("REPLACE")) {
    policy = Policy::kReplace;
  } else if (call.args.More() && !call.args.TakeIf("APPEND")) {
    call.args.Reject(
        "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
  }
  if (!payload.version()) call.args.Reject("ERR DUMP payload version or checksum are wrong");
  if (call.RejectBadArguments()) return;

  const Result<std::vector<std::string>> codes = payload.ReadLibraries();
  const Status added =
      codes ? libraries.Add(*codes, policy, OriginOf(call)) : Fail("ERR {}", codes.error().message);
  added ? call.reply.Ok() : call.reply.Error(added.error());
}

void DescribeFunction(const Function& function, resp::ReplyWriter& reply) {
  reply.Map(3);
  reply.Field("name", function.name);
  reply.Bulk("description");
  function.description ? reply.Bulk(*function.description) : reply.Null();
  reply.Bulk("flags");
  const std::vector<std::string_view> flags = NamesOf(function.flags);
  reply.Set(flags.size());
  for (const std::string_view flag : flags) reply.Simple(flag);
}

void ListLibraries(const FunctionLibraries& libraries, Call& call) {
  bool with_code = false;
  std::optional<std::string> pattern;
  while (call.args.More()) {
    if (!with_code && call.args.TakeIf("WITHCODE")) {
      with_code = true;
    } else if (!pattern && call.args.TakeIf("LIBRARYNAME")) {
      if (!call.args.More()) call.args.Reject("ERR library name argument was not given");
      pattern = LowerCase(call.args.Take<Bytes>());
    } else {
      call.args.Reject(fmt::format("ERR Unknown argument {}", Echoed(call.args.Peek())));
    }
  }
  if (call.RejectBadArguments()) return;
  if (const Status fits = CheckPattern(pattern.value_or("")); !fits)
    return call.reply.Error(fits.error());

  std::vector<const Library*> listed;
  for (const auto& [name, library] : libraries.all()) {
    if (!pattern || GlobMatches(*pattern, LowerCase(name))) listed.push_back(&library);
  }
  call.reply.Array(listed.size());
  for (const Library* library : listed) {
    call.reply.Map(with_code ? 4 : 3);
    call.reply.Field("library_name", library->name);
    call.reply.Field("engine", kEngineName);
    call.reply.Bulk("functions");
    call.reply.Array(library->functions.size());
    for (const Function& function : library->functions) DescribeFunction(function, call.reply);
    if (with_code) call.reply.Field("library_code", library->code);
  }
}

void GiveFunctionStatistics(Scripting& scripting, Call& call) {
  const ScriptRun* running = scripting.running();
  if (running != nullptr && running->subject().invocation.scope != Scope::kFunction)
    return call.reply.Error(scripting.executor().script()->busy_error);

  call.reply.Map(2);
  call.reply.Bulk("running_script");
  if (running == nullptr) {
    call.reply.Null();
  } else {
    call.reply.Map(3);
    call.reply.Field("name", running->subject().name);
    call.reply.Bulk("command");
    call.reply.Bulks(running->request());
    call.reply.Field("duration_ms", running->duration().count());
  }
  call.reply.Bulk("engines");
  call.reply.Map(1);
  call.reply.Bulk(kEngineName);
  call.reply.Map(2);
  call.reply.Field("libraries_count", std::ssize(scripting.libraries().all()));
  call.reply.Field("functions_count", static_cast<int64_t>(scripting.libraries().function_count()));
}

}  // namespace

void AddFunctionCommands(CommandTable& table, Scripting& scripting) {
  using namespace flag;
  using acl::kScripting;
  constexpr std::string_view kCall = "function numkeys [key [key ...]] [arg [arg ...]]";
  FunctionLibraries& libraries = scripting.libraries();
  table.Add({
      {"fcall", With<CallFunction>(scripting), -3, kRunsAnyScript, kScripting, kKeysOfAnyScript,
       kCall, "Calls a function, with nothing in between its commands."},
      {"fcall_ro", With<CallFunction>(scripting), -3, kRunsReadingScript, kScripting,
       kKeysOfReadingScript, kCall, "Calls a function that has the flag no-writes."},
      Container("function", "Works on libraries of Lua functions."),
      {"function|load", With<LoadLibrary>(libraries), -3, kGrows | kNoScript, kScripting, kNoKeys,
       "[REPLACE] code", "Adds a library, and gives its name.", tip::kOnAllShards},
      {"function|delete", With<DeleteLibrary>(libraries), 3, kWrite | kNoScript, kScripting,
       kNoKeys, "library", "Removes a library.", tip::kOnAllShards},
      {"function|flush", With<FlushLibraries>(libraries), -2, kWrite | kNoScript, kScripting,
       kNoKeys, "[ASYNC | SYNC]", "Removes all libraries.", tip::kOnAllShards},
      {"function|list", With<ListLibraries>(libraries), -2, kNoScript, kScripting, kNoKeys,
       "[LIBRARYNAME pattern] [WITHCODE]", "Describes the libraries and their functions.",
       tip::kRandomOrder},
      {"function|dump", DumpLibraries, 2, kNoScript, kScripting, kNoKeys, "",
       "Gives all libraries, as bytes for FUNCTION RESTORE."},
      {"function|restore", With<RestoreLibraries>(libraries), -3, kGrows | kNoScript, kScripting,
       kNoKeys, "payload [FLUSH | APPEND | REPLACE]", "Adds all the libraries of a dump, or none.",
       tip::kOnAllShards},
      {"function|kill", With<&Scripting::Kill<Scope::kFunction>>(scripting), 2,
       kNoScript | kAllowBusy, kScripting, kNoKeys, "",
       "Stops the function that keeps the node busy, unless it has written.", kStopsOnAnyShard},
      {"function|stats", With<GiveFunctionStatistics>(scripting), 2, kNoScript | kAllowBusy,
       kScripting, kNoKeys, "",
       "Counts the functions, and describes the one that keeps the node busy.",
       "nondeterministic_output request_policy:all_shards response_policy:special"},
      Help("function|help", kScripting),
  });

  JudgeByScript(table, {"fcall", "fcall_ro"}, [&libraries](Bytes name) {
    const Function* function = libraries.Find(name);
    return function != nullptr ? std::optional(function->flags) : std::nullopt;
  });
}

}  // namespace shoal::scripting
