#include "node/scripting/scripting.h"

#include "common/base/numbers.h"
#include "common/config/settings.h"

namespace shoal::scripting {

void Settings::DeclareIn(config::Settings& settings) {
  using namespace config;
  constexpr int64_t kLeastMemory = 1 << 20;
  settings.Declare(
      {"busy-reply-threshold", Integer({0, kInt64Max}, &busy_threshold), "5000",
       "Milliseconds of a script after which others get BUSY, and can kill it; 0 for never.",
       Changes::kAtRunTime, "lua-time-limit"});
  settings.Declare({"script-memory-limit", Size({kLeastMemory, kInt64Max}, &memory_limit), "1gb",
                    "The memory that scripts and functions may take, compiled and running."});
}

Scripting::Scripting(Surroundings surroundings)
    : with_(std::move(surroundings)),
      sandbox_(with_.settings.memory_limit),
      scripts_(sandbox_),
      libraries_(with_, sandbox_) {
  AddScriptCommands(with_.engine.commands(), *this);
  AddFunctionCommands(with_.engine.commands(), *this);
  AddInfo();
  with_.keyspace.memory().Track(MemoryLimit::Overhead::kScripts, [this] {
    return sandbox_.interpreter().used_bytes() + scripts_.bytes() + libraries_.bytes();
  });
}

void Scripting::Run(Call& call, const ScriptRun::Subject& subject) {
  ScriptRun run(with_, call, subject);
  running_ = &run;
  run.Run(sandbox_);
  running_ = nullptr;
}

void Scripting::AddInfo() {
  Info& info = with_.engine.info();
  info.Add(Info::Section::kMemory, [this](InfoFields& fields) {
    const auto add_size = [&](std::string_view name, size_t bytes) {
      fields.Add(name, bytes);
      fields.Add(fmt::format("{}_human", name), FormatByteCount(bytes));
    };
    add_size("used_memory_lua", sandbox_.interpreter().used_bytes());
    add_size("used_memory_vm_total", sandbox_.interpreter().used_bytes());
    add_size("used_memory_scripts", scripts_.bytes() + libraries_.bytes());
    fields.Add("used_memory_scripts_eval", scripts_.bytes());
    fields.Add("used_memory_functions", libraries_.bytes());
    fields.Add("number_of_cached_scripts", scripts_.size());
    fields.Add("number_of_functions", libraries_.function_count());
    fields.Add("number_of_libraries", libraries_.all().size());
  });
  info.Add(Info::Section::kStats, [this](InfoFields& fields) {
    fields.Add("evicted_scripts", scripts_.eviction_count());
  });
  info.OnReset([this] { scripts_.eviction_count() = 0; });
}

resp::Arguments TakeKeys(ArgumentCursor& args, std::string_view not_integer) {
  const int64_t count = args.TakeAtLeast(0, not_integer, "ERR Number of keys can't be negative");
  if (std::cmp_greater(count, args.remaining()))
    args.Reject("ERR Number of keys can't be greater than number of args");
  return args.TakeSome(args.error() ? 0 : count);
}

void JudgeByScript(CommandTable& table, std::initializer_list<std::string_view> commands,
                   const std::function<std::optional<ScriptFlags>(Bytes)>& find) {
  for (const std::string_view name : commands) {
    Command& command = *table.Find(name);
    command.flags_for = [flags = command.flags, find](resp::Arguments request) {
      const std::optional<ScriptFlags> declared = find(request[1]);
      return declared ? Refine(flags, *declared) : flags;
    };
  }
}

}  // namespace shoal::scripting
