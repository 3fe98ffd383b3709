#include "node/engine/call.h"

#include <fmt/core.h>

namespace shoal {

std::string WrongArgumentCount(const Command& command) {
  return fmt::format("ERR wrong number of arguments for '{}' command", command.name);
}

std::string WrongSubcommandSyntax(const Call& call) {
  return fmt::format("ERR unknown subcommand or wrong number of arguments for '{}'. Try {} HELP.",
                     Echoed(call.args.all()[1]), UpperCase(call.args.all()[0]));
}

std::string_view Echoed(std::string_view argument, size_t longest) {
  argument = argument.substr(0, longest);
  return argument.substr(0, argument.find('\0'));
}

}  // namespace shoal
