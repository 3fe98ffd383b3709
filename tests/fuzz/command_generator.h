// Makes commands from the syntax in the rows of the command table, so that a new command is fuzzed
// from the day that it is added. They work on a few keys, with values at the edges of their types.
#pragma once

#include "node/engine/command_table.h"
#include "tests/fuzz/target.h"

namespace shoal::fuzz {

class CommandGenerator {
 public:
  explicit CommandGenerator(const CommandTable& table) : table_(table) {}

  // Adds, drops or changes one of the commands. A new one is often of its neighbour's family.
  void Mutate(std::vector<Texts>& commands, Random& random) const;

  // The names of the commands, and the keywords of their syntax.
  Texts Words() const;

  // For each family, commands that fill the keys which it works on.
  static std::vector<std::vector<Texts>> Beginnings();

 private:
  const Command* Resolve(const Texts& command) const;
  const Command& Choose(const Command* neighbour, Random& random) const;

  const CommandTable& table_;
};

}  // namespace shoal::fuzz
