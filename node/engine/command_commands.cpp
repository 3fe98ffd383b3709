// COMMAND and HELP: the command table, as clients see it.

#include <algorithm>
#include <array>
#include <vector>

#include "common/base/glob.h"
#include "node/engine/call.h"
#include "node/engine/command_docs.h"
#include "node/engine/engine_commands.h"

namespace shoal {
namespace {

template <typename Flags>
struct Named {
  Flags flag;
  std::string_view name;
};

// Each in the order in which Redis lists them.
constexpr auto kFlagNames = std::to_array<Named<CommandFlags>>({
    {flag::kWrite, "write"},
    {flag::kReadOnly, "readonly"},
    {flag::kDenyOom, "denyoom"},
    {flag::kAdmin, "admin"},
    {flag::kPubSub, "pubsub"},
    {flag::kNoScript, "noscript"},
    {flag::kBlocking, "blocking"},
    {flag::kLoading, "loading"},
    {flag::kStale, "stale"},
    {flag::kSkipMonitor, "skip_monitor"},
    {flag::kSkipSlowLog, "skip_slowlog"},
    {flag::kAsking, "asking"},
    {flag::kFast, "fast"},
    {flag::kNoAuth, "no_auth"},
    {flag::kNoMandatoryKeys, "no_mandatory_keys"},
    {flag::kNoAsyncLoading, "no_async_loading"},
    {flag::kNoMulti, "no_multi"},
    {flag::kMovableKeys, "movablekeys"},
    {flag::kAllowBusy, "allow_busy"},
});

constexpr auto kKeyFlagNames = std::to_array<Named<KeyFlags>>({
    {key::kReadOnly, "RO"},
    {key::kReadWrite, "RW"},
    {key::kOverwrite, "OW"},
    {key::kRemove, "RM"},
    {key::kAccess, "access"},
    {key::kUpdate, "update"},
    {key::kInsert, "insert"},
    {key::kDelete, "delete"},
    {key::kIncomplete, "incomplete"},
    {key::kNotKey, "not_key"},
    {key::kVariable, "variable_flags"},
});

template <typename Flags, typename Names>
void WriteFlags(resp::ReplyWriter& reply, Flags flags, const Names& names) {
  reply.Set(std::ranges::count_if(names, [=](auto named) { return flags.HasAny(named.flag); }));
  for (const auto& [flag, name] : names) {
    if (flags.HasAny(flag)) reply.Simple(name);
  }
}

std::span<const KeySpec> SpecsInUse(const Command& command) {
  return {command.keys.begin(), std::ranges::find_if_not(command.keys, &KeySpec::in_use)};
}

// Its parameters follow.
void WriteSpecPart(resp::ReplyWriter& reply, std::string_view name, std::string_view type,
                   size_t parameters) {
  reply.Bulk(name);
  reply.Map(2);
  reply.Field("type", type);
  reply.Bulk("spec");
  reply.Map(parameters);
}

void WriteKeySpec(resp::ReplyWriter& reply, const KeySpec& spec) {
  using enum KeySpec::Form;
  reply.Map(3);
  reply.Bulk("flags");
  WriteFlags(reply, spec.flags, kKeyFlagNames);
  if (spec.form == kUnknown) {
    WriteSpecPart(reply, "begin_search", "unknown", 0);
    return WriteSpecPart(reply, "find_keys", "unknown", 0);
  }

  if (spec.form == kAfterKeyword) {
    WriteSpecPart(reply, "begin_search", "keyword", 2);
    reply.Field("keyword", spec.keyword);
    reply.Field("startfrom", spec.first);
  } else {
    WriteSpecPart(reply, "begin_search", "index", 1);
    reply.Field("index", spec.first);
  }

  if (spec.form == kCounted) {
    WriteSpecPart(reply, "find_keys", "keynum", 3);
    reply.Field("keynumidx", 0);
    reply.Field("firstkey", 1);
    reply.Field("keystep", spec.step);
  } else {
    WriteSpecPart(reply, "find_keys", "range", 3);
    reply.Field("lastkey", spec.last);
    reply.Field("keystep", spec.step);
    reply.Field("limit", spec.share);
  }
}

// The first key, last key and step that clients from before key specs go by.
void WriteKeyRange(resp::ReplyWriter& reply, std::span<const KeySpec> specs) {
  specs = specs.first(std::ranges::count(specs, KeySpec::Form::kRange, &KeySpec::form));
  const KeySpec first = specs.empty() ? KeySpec{.step = 0} : specs.front();
  const KeySpec last = specs.empty() ? first : specs.back();
  reply.Integer(first.first);
  reply.Integer(last.last < 0 ? last.last : last.first + last.last);
  reply.Integer(first.step);
}

void WriteCommand(resp::ReplyWriter& reply, const Command* command) {
  if (command == nullptr) return reply.Null();
  const std::span<const KeySpec> specs = SpecsInUse(*command);
  reply.Array(10);
  reply.Bulk(command->name);
  reply.Integer(command->arity);
  WriteFlags(reply, command->flags, kFlagNames);
  WriteKeyRange(reply, specs);
  WriteFlags(reply, command->categories, acl::kCategoryNames);

  std::vector<std::string_view> tips = Split(command->tips, ' ');
  std::erase(tips, "");
  reply.Set(tips.size());
  for (const std::string_view tip : tips) reply.Bulk(tip);

  reply.Set(specs.size());
  for (const KeySpec& spec : specs) WriteKeySpec(reply, spec);

  command->subcommands.empty() ? reply.Set(0) : reply.Array(command->subcommands.size());
  for (const Command* subcommand : command->subcommands) WriteCommand(reply, subcommand);
}

std::vector<const Command*> Select(const CommandTable& table,
                                   FunctionRef<bool(const Command&)> is_wanted) {
  std::vector<const Command*> selected;
  for (const auto& command : table.all()) {
    if (!command->is_disabled && is_wanted(*command)) selected.push_back(command.get());
  }
  return selected;
}

std::vector<const Command*> TopLevel(const CommandTable& table) {
  return Select(table, [](const Command& command) { return command.parent == nullptr; });
}

void CommandInfo(const CommandTable& table, Call& call) {
  std::vector<const Command*> commands;
  for (const Bytes name : call.args.TakeRest()) commands.push_back(table.Find(name));
  if (commands.empty()) commands = TopLevel(table);
  call.reply.Array(commands.size());
  for (const Command* command : commands) WriteCommand(call.reply, command);
}

void CommandDocs(const CommandTable& table, Call& call) {
  std::vector<const Command*> commands =
      call.args.More() ? std::vector<const Command*>() : TopLevel(table);
  for (const Bytes name : call.args.TakeRest()) {
    if (const Command* command = table.Find(name)) commands.push_back(command);
  }
  call.reply.Map(commands.size());
  for (const Command* command : commands) {
    call.reply.Bulk(command->name);
    WriteDocs(call.reply, *command);
  }
}

void CommandCount(const CommandTable& table, Call& call) {
  call.reply.Count(TopLevel(table).size());
}

void CommandList(const CommandTable& table, Call& call) {
  std::string pattern = "*";
  Categories categories = acl::kFast | acl::kSlow;  // Every command is one or the other.
  if (call.args.remaining() == 3 && call.args.TakeIf("FILTERBY")) {
    if (call.args.TakeIf("PATTERN")) {
      pattern = LowerCase(call.args.Take<Bytes>());
    } else if (call.args.TakeIf("ACLCAT")) {
      categories = acl::CategoryNamed(call.args.Take<Bytes>());
    } else if (call.args.TakeIf("MODULE")) {
      return call.reply.Array(0);
    }
  }
  call.args.ExpectEnd();
  if (call.RejectBadArguments()) return;
  if (const Status fits = CheckPattern(pattern); !fits) return call.reply.Error(fits.error());

  const auto commands = Select(table, [&](const Command& command) {
    return command.categories.HasAny(categories) && GlobMatches(pattern, command.name);
  });
  call.reply.Array(commands.size());
  for (const Command* command : commands) call.reply.Bulk(command->name);
}

template <bool WithFlags>
void CommandGetKeys(const CommandTable& table, Call& call) {
  const resp::Arguments request = call.args.TakeRest();
  const Command* command = table.ResolveAsSent(request);
  if (command == nullptr) return call.reply.Error("ERR Invalid command specified");
  if (!command->has_keys() || command->keys[0].flags.HasAny(key::kNotKey)) {
    return call.reply.Error("ERR The command has no key arguments");
  }
  if (!command->AcceptsCount(request.size())) {
    return call.reply.Error("ERR Invalid number of arguments specified for command");
  }

  size_t count = 0;
  const bool valid =
      command->ForEachKey(request, [&](size_t /*position*/, const KeySpec& /*spec*/) { ++count; });
  if ((!valid || count == 0) && !command->flags.HasAny(flag::kNoMandatoryKeys))
    return call.reply.Error("ERR Invalid arguments specified for command");
  call.reply.Array(count);
  command->ForEachKey(request, [&](size_t position, const KeySpec& spec) {
    if (!WithFlags) return call.reply.Bulk(request[position]);
    call.reply.Array(2);
    call.reply.Bulk(request[position]);
    WriteFlags(call.reply, spec.flags_for != nullptr ? spec.flags_for(request) : spec.flags,
               kKeyFlagNames);
  });
}

void ReplyWithHelp(Call& call) {
  const Command& parent = *call.command.parent;
  call.reply.Array(1 + (2 * parent.subcommands.size()));
  call.reply.Simple(fmt::format(
      "{} <subcommand> [<arg> ...]. {} Subcommands are:", UpperCase(parent.name), parent.summary));
  for (const Command* subcommand : parent.subcommands) {
    call.reply.Simple(
        Trim(fmt::format("{} {}", UpperCase(subcommand->own_name()), subcommand->syntax)));
    call.reply.Simple(fmt::format("    {}", subcommand->summary));
  }
}

}  // namespace

CommandSpec Help(std::string_view name, Categories categories) {
  return {name,       ReplyWithHelp, 2,  flag::kAnyTime,
          categories, kNoKeys,       "", "Lists the subcommands."};
}

void AddCommandCommands(CommandTable& table) {
  using flag::kAnyTime;
  table.Add({
      {"command", With<CommandInfo>(table), -1, kAnyTime, acl::kConnection, kNoKeys, "[subcommand]",
       "Describes the commands.", tip::kRandomOrder},
      {"command|count", With<CommandCount>(table), 2, kAnyTime, acl::kConnection, kNoKeys, "",
       "Counts the commands."},
      {"command|info", With<CommandInfo>(table), -2, kAnyTime, acl::kConnection, kNoKeys,
       "[name [name ...]]", "Describes the named commands, or all.", tip::kRandomOrder},
      {"command|docs", With<CommandDocs>(table), -2, kAnyTime, acl::kConnection, kNoKeys,
       "[name [name ...]]", "Explains the named commands, or all.", tip::kRandomOrder},
      {"command|list", With<CommandList>(table), -2, kAnyTime, acl::kConnection, kNoKeys,
       "[FILTERBY <MODULE name | ACLCAT category | PATTERN pattern>]", "Names the commands.",
       tip::kRandomOrder},
      {"command|getkeys", With<CommandGetKeys<false>>(table), -3, kAnyTime, acl::kConnection,
       kNoKeys, "command [arg [arg ...]]", "Picks out the keys of a request."},
      {"command|getkeysandflags", With<CommandGetKeys<true>>(table), -3, kAnyTime, acl::kConnection,
       kNoKeys, "command [arg [arg ...]]",
       "Picks out the keys of a request, and what it does to each."},
      Help("command|help", acl::kConnection),
  });
}

}  // namespace shoal
