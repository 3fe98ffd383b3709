// The engine's own commands, one group a file.
#pragma once

#include <string_view>

#include "common/base/result.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

struct Call;
class Clock;
class CommandTable;
class Info;

void AddConnectionCommands(CommandTable& table);
void AddClientCommands(CommandTable& table);
void AddCommandCommands(CommandTable& table);
void AddServerCommands(CommandTable& table, config::Settings& settings, const Info& info,
                       const Clock& clock);

// The handler of every HELP subcommand. It lists its siblings.
void ReplyWithHelp(Call& call);
inline constexpr std::string_view kHelpSummary = "Lists the subcommands.";

Status CheckClientName(std::string_view name);

}  // namespace shoal
