// The commands of a sentinel's RESP port. Each is a handler and a row in its family's table.
#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "common/acl/categories.h"
#include "common/base/errand.h"
#include "sentinel/faces/client_port.h"

namespace shoal::sentinel {

struct Call {
  ClientPort& port;
  Sentinel& sentinel;
  Client& client;
  resp::Arguments args;  // A handler gets those after the command's name.
  resp::ReplyWriter reply;
  bool waits_for_disk = false;
  std::string_view name;  // Of the command that runs; a subcommand's is "client|id".
  Errand errand;          // In place of a reply.
};

inline constexpr size_t kMany = SIZE_MAX;

namespace category {
inline constexpr acl::Categories kQuick = acl::kFast | acl::kConnection;
inline constexpr acl::Categories kOwn = acl::kSlow | acl::kConnection;
inline constexpr acl::Categories kListening = acl::kSlow | acl::kPubSub;
inline constexpr acl::Categories kOperating = acl::kSlow | acl::kAdmin | acl::kDangerous;
}  // namespace category

struct CommandRow {
  std::string_view name;
  void (*handler)(Call&);  // Null for one that only has subcommands.
  size_t least_arguments;
  size_t most_arguments;
  std::string_view syntax;
  std::string_view summary;
  acl::Categories categories = category::kOperating;
  std::span<const CommandRow> subcommands;
};

std::span<const CommandRow> AllCommands();
std::span<const CommandRow> SentinelSubcommands();

void Dispatch(Call& call);

// As a line of CLIENT LIST, without its end.
std::string DescribeClient(const Client& client, SteadyTime now);

}  // namespace shoal::sentinel
