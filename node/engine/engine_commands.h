// The engine's own commands, one group a file.
#pragma once

#include <string_view>

#include "common/base/result.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

class Clock;
class Availability;
class CommandTable;
class Executor;
class Info;

void AddConnectionCommands(CommandTable& table, const Availability& availability);
void AddClientCommands(CommandTable& table, Executor& executor);
void AddCommandCommands(CommandTable& table);
void AddServerCommands(CommandTable& table, config::Settings& settings, const Info& info,
                       const Clock& clock);

Status CheckClientName(std::string_view name);

}  // namespace shoal
