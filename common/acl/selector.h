// One set of commands, keys and channels. A request is allowed if one of its user's selectors
// allows all of it.
#pragma once

#include <bitset>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/acl/demand.h"
#include "common/base/result.h"

namespace shoal::acl {

class Catalog;

class Selector {
 public:
  // It starts with no commands and no keys.
  explicit Selector(bool has_all_channels) : has_all_channels_(has_all_channels) {}

  // A rule such as "+get", "~cache:*" or "resetchannels". Errors are in Redis's words.
  Status Apply(std::string_view rule, const Catalog& catalog);

  // None if it is allowed.
  std::optional<Denial> Judge(const Demand& demand) const;

  // A pattern is allowed only if a rule names that very one.
  bool AllowsChannel(std::string_view name, Use::Kind kind) const;
  bool AllowsEveryKey(KeyRights rights) const;
  bool allows_everything() const { return has_all_keys_ && has_all_channels_ && commands_.all(); }

  size_t rule_count() const { return keys_.size() + channels_.size() + command_rules_.size(); }

  // Each gives rules, separated by spaces.
  std::string DescribeCommands() const;
  std::string DescribeKeys() const;
  std::string DescribeChannels() const;
  // Those that make a new selector like this one.
  std::string Describe() const;

 private:
  struct KeyPattern {
    std::string glob;
    KeyRights rights;
  };

  Status AddKeys(std::string_view rule);
  Status AddChannels(std::string_view glob);
  Status ChangeCommands(std::string_view rule, const Catalog& catalog);
  Status AllowFirstArgument(std::string_view name, const Catalog& catalog);
  void SetAllCommands(bool are_allowed);
  void SetFamily(CommandId id, bool is_allowed, const Catalog& catalog);
  void Remember(std::string rule);

  bool AllowsCommand(const Demand& demand) const;
  bool AllowsKey(std::string_view name, KeyRights rights) const;

  std::bitset<kCommandLimit> commands_;
  std::map<CommandId, std::set<std::string>> first_arguments_;  // From rules such as "+select|0".
  bool starts_from_all_commands_ = false;
  std::vector<std::string> command_rules_;  // Since then.
  bool has_all_keys_ = false;
  std::vector<KeyPattern> keys_;
  bool has_all_channels_;
  std::vector<std::string> channels_;
};

inline constexpr std::string_view kBadRule = "Syntax error";

// Whether the text can stand in a line of rules: it has no white space and no zero byte.
bool IsOneWord(std::string_view text);

}  // namespace shoal::acl
