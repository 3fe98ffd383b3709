// The commands that a node knows. Each part of the node adds its own at start-up.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include "common/acl/catalog.h"
#include "common/base/clock.h"
#include "common/base/function_ref.h"
#include "common/base/histogram.h"
#include "common/base/pinned.h"
#include "common/base/result.h"
#include "node/engine/command.h"

namespace shoal {

struct CommandStatistics {
  uint64_t calls = 0;
  uint64_t failed = 0;    // Ran, and replied with an error.
  uint64_t rejected = 0;  // Did not get to run.
  Microseconds time{};
  Histogram durations;
};

struct Command : CommandSpec {
  const Command* parent = nullptr;
  std::vector<Command*> subcommands;
  acl::CommandId id = 0;
  bool is_renamed = false;   // It, or its parent, has another name for clients, or none.
  bool is_disabled = false;  // None.
  CommandStatistics statistics;
  // For a command whose flags depend on the script that it is asked to run.
  std::function<CommandFlags(resp::Arguments)> flags_for;

  // Without the parent's name.
  std::string_view own_name() const { return name.substr(name.find('|') + 1); }

  bool AcceptsCount(size_t count) const {
    return arity >= 0 ? std::cmp_equal(count, arity) : std::cmp_greater_equal(count, -arity);
  }

  bool has_keys() const { return keys.front().in_use(); }
  bool runs_transaction() const { return flags.HasAny(flag::kRunsTransaction); }
  bool writes() const { return flags.HasAny(flag::kWrite | flag::kMayWrite); }

  // The arguments must have passed AcceptsCount. Returns false at a count of keys that cannot be.
  bool ForEachKey(resp::Arguments arguments,
                  FunctionRef<void(size_t position, const KeySpec& spec)> visit) const;
};

class CommandTable : Pinned {
 public:
  CommandTable();

  // A command must come before its subcommands.
  void Add(std::initializer_list<CommandSpec> specs);

  // The command or subcommand that a request names, in any letter case; null if there is none.
  // This is for what a node has recorded, so a command's own name comes before any new one.
  Command* Resolve(resp::Arguments request) const;
  // For what a client or a script sends, to which a renamed command has only its new name.
  Command* ResolveAsSent(resp::Arguments request) const;

  // Both names are as clients know them; the new one is empty to disable the command. It is as good
  // as a password, so no error repeats it.
  Status Rename(std::string_view name, std::string_view new_name);

  const acl::Catalog& catalog() const { return catalog_; }
  // By a name such as "get" or "object|encoding".
  Command* Find(std::string_view name) const;

  // Subcommands included, in the order added.
  const std::vector<std::unique_ptr<Command>>& all() const { return commands_; }

 private:
  // Of the bucket that holds the name, or of the free one where it would go.
  size_t PlaceOf(std::string_view name) const;
  Command* FindRenamed(std::string_view new_name) const;

  std::vector<std::unique_ptr<Command>> commands_;
  std::vector<Command*> by_name_;  // Open addressing.
  std::map<std::string, Command*> by_new_name_;
  acl::Catalog catalog_;
};

}  // namespace shoal
