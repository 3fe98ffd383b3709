// DEBUG: for tests and for those who look into a node, behind `enable-debug-command`. Clients see
// one command, so its subcommands have a table of their own, which other parts of the node add to.
#pragma once

#include <vector>

#include "node/engine/command_table.h"

namespace shoal {

class DebugCommand : Pinned {
 public:
  struct Subcommand {
    std::string_view name;
    Handler handler;
    size_t least_arguments;
    size_t most_arguments;
    std::string_view syntax;
    std::string_view summary;
  };

  explicit DebugCommand(CommandTable& table);

  void Add(std::initializer_list<Subcommand> more) {
    subcommands_.insert(subcommands_.end(), more);
  }

 private:
  void Run(Call& call) const;
  void Help(Call& call) const;

  std::vector<Subcommand> subcommands_;
};

}  // namespace shoal
