// The sentinel's commands by the names that clients know, and as ACL rules see them.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/acl/catalog.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "common/resp/request_parser.h"

namespace shoal::sentinel {

struct CommandRow;

class CommandSet : Pinned {
 public:
  struct Found {
    const CommandRow* row;      // Of the parent, if it is a HELP.
    std::string_view name;      // Its own; a subcommand's is "client|id".
    resp::Arguments arguments;  // After that.
    acl::Demand demand;         // It holds until the next search.
  };

  CommandSet();

  // The new name is empty to disable the command. No error repeats it.
  Status Rename(std::string_view name, std::string_view new_name);

  // It checks the number of arguments too. The error is a reply.
  Result<Found> Find(resp::Arguments request);

  const acl::Catalog& catalog() const { return catalog_; }

 private:
  acl::Demand DemandOf(acl::CommandId id, resp::Arguments request);

  acl::Catalog catalog_;
  std::map<std::string, const CommandRow*> by_name_;
  std::vector<acl::Use> uses_;
};

}  // namespace shoal::sentinel
