// The engine's own commands, one group a file.
#pragma once

#include <string>
#include <string_view>

#include "common/base/clock.h"
#include "common/base/result.h"

namespace shoal {

namespace config {
class Settings;
}  // namespace config

class CommandTable;
class Executor;
class Info;
struct Client;

void AddConnectionCommands(CommandTable& table, Executor& executor);
void AddClientCommands(CommandTable& table, Executor& executor);
void AddCommandCommands(CommandTable& table);
void AddServerCommands(CommandTable& table, config::Settings& settings, const Info& info,
                       const Clock& clock);

Status CheckClientName(std::string_view name);

// As a line of CLIENT LIST, without its end.
std::string DescribeClient(const Client& client, WallTime now);

}  // namespace shoal
