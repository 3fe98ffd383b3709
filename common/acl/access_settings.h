// The settings that say who may log in, and to do what.
#pragma once

#include <string>
#include <vector>

#include "common/base/function_ref.h"
#include "common/config/directives.h"

namespace shoal::config {
class Settings;
}

namespace shoal::acl {

struct AccessSettings {
  std::string password;  // Of the default user.
  std::vector<config::Directive> users;
  std::vector<config::Directive> renames;
  std::string file;
  bool grants_all_channels = false;
  size_t log_length = 0;

  void DeclareIn(config::Settings& settings);

  // Stops at the first line that fails, and names it.
  Status ForEachRename(
      FunctionRef<Status(std::string_view name, std::string_view new_name)> rename) const;
};

}  // namespace shoal::acl
