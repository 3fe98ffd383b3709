// The commands of a sentinel's RESP port. Each is a handler and a row in its family's table.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "sentinel/faces/client_port.h"

namespace shoal::sentinel {

struct Call {
  ClientPort& port;
  Sentinel& sentinel;
  Client& client;
  resp::Arguments args;  // A handler gets those after the command's name.
  resp::ReplyWriter reply;
  bool waits_for_disk = false;
};

inline constexpr size_t kMany = SIZE_MAX;

struct CommandRow {
  std::string_view name;
  void (*handler)(Call&);
  size_t least_arguments;
  size_t most_arguments;
  std::string_view syntax;
  std::string_view summary;
};

void Dispatch(Call& call);

// Of a command whose first argument picks one of the rows, or is HELP.
void RunSubcommand(Call& call, std::string_view command, std::span<const CommandRow> rows);

void SentinelCommand(Call& call);

}  // namespace shoal::sentinel
