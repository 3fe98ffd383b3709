#include "node/engine/call.h"

#include <fmt/core.h>

namespace shoal {

std::string WrongArgumentCount(const Command& command) {
  return fmt::format("ERR wrong number of arguments for '{}' command", command.name);
}

std::string_view Echoed(std::string_view argument, size_t longest) {
  argument = argument.substr(0, longest);
  return argument.substr(0, argument.find('\0'));
}

}  // namespace shoal
