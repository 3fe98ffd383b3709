// The commands that read and change data, one family a file.
#pragma once

namespace shoal {

class CommandTable;

void AddStringCommands(CommandTable& table);
void AddStringEditingCommands(CommandTable& table);
void AddKeyCommands(CommandTable& table);
void AddExpiryCommands(CommandTable& table);
void AddDatabaseCommands(CommandTable& table);

inline void AddDataCommands(CommandTable& table) {
  AddStringCommands(table);
  AddStringEditingCommands(table);
  AddKeyCommands(table);
  AddExpiryCommands(table);
  AddDatabaseCommands(table);
}

}  // namespace shoal
