#include "common/acl/selector.h"

#include <algorithm>

#include "common/acl/catalog.h"
#include "common/base/glob.h"
#include "common/base/text.h"

namespace shoal::acl {
namespace {

constexpr std::string_view kUnknownName = "Unknown command or category name in ACL";

Error PatternAfterStar(std::string_view kind, std::string_view list) {
  return Fail(
      "Adding a pattern after the * pattern (or the 'all{0}' flag) is not valid and does not have "
      "any effect. Try 'reset{0}' to start with an empty list of {1}",
      kind, list);
}

// What stands before the '~': nothing, or a '%' and the letters R and W.
std::optional<KeyRights> ParseKeyRights(std::string_view prefix) {
  if (prefix.empty()) return kToRead | kToWrite;
  KeyRights rights;
  for (const char letter : LowerCase(prefix.substr(1))) {
    if (letter != 'r' && letter != 'w') return std::nullopt;
    rights |= letter == 'r' ? kToRead : kToWrite;
  }
  return rights == KeyRights() ? std::nullopt : std::optional(rights);
}

}  // namespace

bool IsOneWord(std::string_view text) {
  return std::ranges::none_of(text, [](char letter) { return IsSpace(letter) || letter == '\0'; });
}

Status Selector::Apply(std::string_view rule, const Catalog& catalog) {
  const auto is = [rule](std::string_view word) { return EqualsIgnoringCase(rule, word); };
  if (is("allkeys") || is("~*") || is("resetkeys")) {
    has_all_keys_ = !is("resetkeys");
    keys_.clear();
  } else if (is("allchannels") || is("&*") || is("resetchannels")) {
    has_all_channels_ = !is("resetchannels");
    channels_.clear();
  } else if (is("allcommands") || is("+@all")) {
    SetAllCommands(true);
  } else if (is("nocommands") || is("-@all")) {
    SetAllCommands(false);
  } else if (rule.starts_with('~') || rule.starts_with('%')) {
    return AddKeys(rule);
  } else if (rule.starts_with('&')) {
    return AddChannels(rule.substr(1));
  } else if (rule.starts_with('+') || rule.starts_with('-')) {
    return ChangeCommands(rule, catalog);
  } else {
    return Error(kBadRule);
  }
  return {};
}

Status Selector::AddKeys(std::string_view rule) {
  if (has_all_keys_) return PatternAfterStar("keys", "patterns");
  const size_t tilde = rule.find('~');
  const std::optional<KeyRights> rights = ParseKeyRights(rule.substr(0, tilde));
  if (tilde == std::string_view::npos || !rights || !IsOneWord(rule)) return Error(kBadRule);

  const std::string_view glob = rule.substr(tilde + 1);
  const auto known = std::ranges::find(keys_, glob, &KeyPattern::glob);
  (known != keys_.end() ? *known : keys_.emplace_back(std::string(glob))).rights |= *rights;
  return {};
}

Status Selector::AddChannels(std::string_view glob) {
  if (has_all_channels_) return PatternAfterStar("channels", "channels");
  if (!IsOneWord(glob)) return Error(kBadRule);
  if (std::ranges::find(channels_, glob) == channels_.end()) channels_.emplace_back(glob);
  return {};
}

Status Selector::ChangeCommands(std::string_view rule, const Catalog& catalog) {
  const bool allows = rule.front() == '+';
  const std::string_view name = rule.substr(1);
  if (name.starts_with('@')) {
    const Categories category = CategoryNamed(name.substr(1));
    if (category == Categories()) return Error(kUnknownName);
    for (size_t id = 0; id < catalog.all().size(); ++id) {
      if (catalog.all()[id].categories.HasAny(category))
        SetFamily(static_cast<CommandId>(id), allows, catalog);
    }
  } else if (const std::optional<CommandId> id = catalog.Find(name)) {
    SetFamily(*id, allows, catalog);
  } else if (Status allowed = allows ? AllowFirstArgument(name, catalog) : Error(kUnknownName);
             !allowed) {
    return allowed;
  }
  Remember(LowerCase(rule));
  return {};
}

Status Selector::AllowFirstArgument(std::string_view name, const Catalog& catalog) {
  const size_t bar = name.rfind('|');
  const std::optional<CommandId> id = catalog.Find(name.substr(0, bar));
  if (!id) return Error(kUnknownName);
  const Catalog::Entry& command = catalog.all()[*id];
  const std::string_view argument = name.substr(bar + 1);
  if (command.is_subcommand) return Error("Allowing first-arg of a subcommand is not supported");
  if (argument.empty() || !IsOneWord(argument)) return Error(kBadRule);
  if (!command.subcommands.empty()) return Error(kUnknownName);
  first_arguments_[*id].insert(LowerCase(argument));
  return {};
}

void Selector::SetAllCommands(bool are_allowed) {
  are_allowed ? commands_.set() : commands_.reset();
  starts_from_all_commands_ = are_allowed;
  first_arguments_.clear();
  command_rules_.clear();
}

void Selector::SetFamily(CommandId id, bool is_allowed, const Catalog& catalog) {
  commands_[id] = is_allowed;
  first_arguments_.erase(id);
  for (const CommandId subcommand : catalog.all()[id].subcommands)
    commands_[subcommand] = is_allowed;
}

// It takes the place of the rules that it overrides in full.
void Selector::Remember(std::string rule) {
  const std::string_view name = std::string_view(rule).substr(1);
  std::erase_if(command_rules_, [name](std::string_view old) {
    old.remove_prefix(1);
    return old.starts_with(name) && (old.size() == name.size() || old[name.size()] == '|');
  });
  command_rules_.push_back(std::move(rule));
}

std::optional<Denial> Selector::Judge(const Demand& demand) const {
  using enum Denial::Reason;
  if (!AllowsCommand(demand)) return Denial{kCommand};
  for (const auto& [kind, position, rights] : demand.uses) {
    const std::string_view name = demand.arguments[position];
    if (kind == Use::Kind::kKey ? !AllowsKey(name, rights) : !AllowsChannel(name, kind))
      return Denial{kind == Use::Kind::kKey ? kKey : kChannel, position};
  }
  return std::nullopt;
}

bool Selector::AllowsCommand(const Demand& demand) const {
  if (commands_[demand.command] || demand.is_open_to_all) return true;
  const auto allowed = first_arguments_.find(demand.command);
  return allowed != first_arguments_.end() && demand.arguments.size() > 1 &&
         allowed->second.contains(LowerCase(demand.arguments[1]));
}

bool Selector::AllowsKey(std::string_view name, KeyRights rights) const {
  return has_all_keys_ || std::ranges::any_of(keys_, [&](const KeyPattern& pattern) {
           return pattern.rights.HasAll(rights) && GlobMatches(pattern.glob, name);
         });
}

bool Selector::AllowsEveryKey(KeyRights rights) const {
  return has_all_keys_ || std::ranges::any_of(keys_, [&](const KeyPattern& pattern) {
           return pattern.rights.HasAll(rights) && pattern.glob == "*";
         });
}

bool Selector::AllowsChannel(std::string_view name, Use::Kind kind) const {
  return has_all_channels_ || std::ranges::any_of(channels_, [&](const std::string& glob) {
           return kind == Use::Kind::kChannelPattern ? glob == name : GlobMatches(glob, name);
         });
}

std::string Selector::DescribeCommands() const {
  std::string rules = starts_from_all_commands_ ? "+@all" : "-@all";
  for (const std::string& rule : command_rules_) rules += ' ' + rule;
  return rules;
}

std::string Selector::DescribeKeys() const {
  if (has_all_keys_) return "~*";
  std::vector<std::string> rules;
  rules.reserve(keys_.size());
  for (const auto& [glob, rights] : keys_) {
    // Read back, a plain "~*" would drop the other patterns, or forbid them.
    const bool is_spelt_out =
        !rights.HasAll(kToRead | kToWrite) || (glob == "*" && keys_.size() > 1);
    const std::string letters =
        fmt::format("%{}{}", rights.HasAny(kToRead) ? "R" : "", rights.HasAny(kToWrite) ? "W" : "");
    rules.push_back(fmt::format("{}~{}", is_spelt_out ? letters : "", glob));
  }
  return Join(rules, " ");
}

std::string Selector::DescribeChannels() const {
  if (has_all_channels_) return "&*";
  return channels_.empty() ? "" : '&' + Join(channels_, " &");
}

std::string Selector::Describe() const {
  std::vector<std::string> parts{DescribeKeys(), has_all_channels_ ? "" : "resetchannels",
                                 DescribeChannels(), DescribeCommands()};
  std::erase(parts, "");
  return Join(parts, " ");
}

}  // namespace shoal::acl
