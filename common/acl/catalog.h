// The commands of a program, as far as ACL rules need to know them.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/acl/categories.h"
#include "common/acl/demand.h"

namespace shoal::acl {

class Catalog {
 public:
  struct Entry {
    std::string name;  // In lower case; a subcommand's is "config|get".
    Categories categories;
    bool is_subcommand = false;
    std::vector<CommandId> subcommands;
  };

  // A command must come before its subcommands.
  CommandId Add(std::string name, Categories categories);

  // In any letter case.
  std::optional<CommandId> Find(std::string_view name) const;

  // By their ids.
  const std::vector<Entry>& all() const { return entries_; }

 private:
  std::vector<Entry> entries_;
  std::map<std::string, CommandId> by_name_;
};

}  // namespace shoal::acl
