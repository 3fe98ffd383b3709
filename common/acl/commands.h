// The subcommands of ACL, for any program that has users. The program checks the number of
// arguments and the caller's rights, and has a HELP of its own.
#pragma once

#include <span>

#include "common/acl/authority.h"
#include "common/base/errand.h"
#include "common/resp/reply_writer.h"

namespace shoal::acl {

struct Invocation {
  Authority& authority;
  const User& caller;
  std::string_view name;                        // Of the subcommand, as it was sent.
  std::span<const std::string_view> arguments;  // After that.
  resp::ReplyWriter& reply;
  // What a request would demand. It holds until the next call, and its error is a reply.
  FunctionRef<Result<Demand>(std::span<const std::string_view> request)> examine;

  // Left by a subcommand in place of a reply, which is OK or the error of its conclusion.
  Errand errand;
};

struct Subcommand {
  enum class Kind : uint8_t {
    kHarmless,
    kReports,  // This and the rest are in @admin.
    kChanges,  // A cluster's client sends it to every node.
  };

  std::string_view name;
  void (*run)(Invocation&);
  int arity;  // Counts both names; -N means N or more.
  Kind kind;
  std::string_view syntax;
  std::string_view summary;
};

std::span<const Subcommand> Subcommands();

}  // namespace shoal::acl
