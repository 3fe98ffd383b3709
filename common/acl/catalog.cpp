#include "common/acl/catalog.h"

#include "common/base/check.h"

namespace shoal::acl {

CommandId Catalog::Add(std::string name, Categories categories) {
  const auto id = static_cast<CommandId>(entries_.size());
  SHOAL_CHECK(id < kCommandLimit && by_name_.emplace(name, id).second);
  const size_t bar = name.find('|');
  if (bar != std::string::npos)
    entries_[by_name_.at(name.substr(0, bar))].subcommands.push_back(id);
  entries_.push_back({std::move(name), categories, bar != std::string::npos});
  return id;
}

std::optional<CommandId> Catalog::Find(std::string_view name) const {
  const auto found = by_name_.find(LowerCase(name));
  return found == by_name_.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace shoal::acl
