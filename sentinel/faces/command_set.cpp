#include "sentinel/faces/command_set.h"

#include "sentinel/faces/commands.h"

namespace shoal::sentinel {
namespace {

// Rules that were written for a Redis sentinel may name these.
constexpr std::string_view kOnlyInRedis =
    "client|caching client|getredir client|info client|kill client|no-evict client|no-touch "
    "client|pause client|reply client|tracking client|trackinginfo client|unblock client|unpause "
    "command command|count command|docs command|getkeys command|getkeysandflags command|help "
    "command|info command|list sentinel|debug sentinel|simulate-failure";

}  // namespace

CommandSet::CommandSet() {
  for (const CommandRow& row : AllCommands()) {
    by_name_[std::string(row.name)] = &row;
    catalog_.Add(std::string(row.name), row.categories);
    for (const CommandRow& sub : row.subcommands)
      catalog_.Add(fmt::format("{}|{}", row.name, sub.name), sub.categories);
    if (!row.subcommands.empty())
      catalog_.Add(fmt::format("{}|help", row.name),
                   row.name == "client" ? category::kOwn : acl::kSlow);
  }
  for (const std::string_view name : Split(kOnlyInRedis, ' ')) catalog_.Add(std::string(name), {});
}

Status CommandSet::Rename(std::string_view name, std::string_view new_name) {
  auto entry = by_name_.extract(LowerCase(name));
  if (!entry) return Error("there is no such command");
  entry.key() = LowerCase(new_name);
  return new_name.empty() || by_name_.insert(std::move(entry)).inserted
             ? Status()
             : Error("another command has the new name");
}

Result<CommandSet::Found> CommandSet::Find(resp::Arguments request) {
  const auto named = by_name_.find(LowerCase(request[0]));
  if (named == by_name_.end()) return Fail("ERR unknown command {}", Quoted(request[0]));
  const CommandRow* row = named->second;
  const bool is_subcommand = !row->subcommands.empty() && request.size() > 1;
  const std::string wanted = is_subcommand ? LowerCase(request[1]) : "";
  const auto sub = std::ranges::find(row->subcommands, wanted, &CommandRow::name);
  const std::optional<acl::CommandId> id = catalog_.Find(
      is_subcommand ? fmt::format("{}|{}", row->name, wanted) : std::string(row->name));
  if (!id || (is_subcommand && sub == row->subcommands.end() && wanted != "help"))
    return Fail("ERR unknown subcommand {}. Try {} HELP.", Quoted(request[1]),
                UpperCase(row->name));

  const std::string_view name = catalog_.all()[*id].name;
  if (sub != row->subcommands.end()) row = &*sub;
  const size_t count = request.size() - (sub != row->subcommands.end() ? 2 : 1);
  if (count < row->least_arguments || count > row->most_arguments)
    return Fail("ERR wrong number of arguments for '{}' command", name);
  return Found{row, name, request.last(count), DemandOf(*id, request)};
}

acl::Demand CommandSet::DemandOf(acl::CommandId id, resp::Arguments request) {
  using enum acl::Use::Kind;
  const std::string_view name = catalog_.all()[id].name;
  uses_.clear();
  if (name == "publish") uses_.push_back({kChannel, 1});
  if (name == "subscribe" || name == "psubscribe") {
    for (size_t position = 1; position < request.size(); ++position)
      uses_.push_back({name == "subscribe" ? kChannel : kChannelPattern, position});
  }
  return {id, request, uses_, name == "auth" || name == "hello" || name == "quit"};
}

}  // namespace shoal::sentinel
