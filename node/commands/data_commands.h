// The commands that read and change data, one family a file.
#pragma once

namespace shoal {

class CommandTable;

void AddStringCommands(CommandTable& table);
void AddStringEditingCommands(CommandTable& table);
void AddBitmapCommands(CommandTable& table);
void AddHyperLogLogCommands(CommandTable& table);
void AddKeyCommands(CommandTable& table);
void AddSerializingCommands(CommandTable& table);
void AddExpiryCommands(CommandTable& table);
void AddDatabaseCommands(CommandTable& table);
void AddSortingCommands(CommandTable& table);
void AddListCommands(CommandTable& table);
void AddListPopCommands(CommandTable& table);
void AddHashCommands(CommandTable& table);
void AddHashExpiryCommands(CommandTable& table);
void AddSetCommands(CommandTable& table);
void AddSortedSetCommands(CommandTable& table);
void AddSortedSetRangeCommands(CommandTable& table);
void AddCombinationCommands(CommandTable& table);
void AddPlaceCommands(CommandTable& table);
void AddPlaceSearchCommands(CommandTable& table);
void AddStreamCommands(CommandTable& table);
void AddStreamReadingCommands(CommandTable& table);
void AddStreamGroupCommands(CommandTable& table);
void AddStreamPendingCommands(CommandTable& table);
void AddStreamInfoCommands(CommandTable& table);

inline void AddDataCommands(CommandTable& table) {
  AddStringCommands(table);
  AddStringEditingCommands(table);
  AddBitmapCommands(table);
  AddHyperLogLogCommands(table);
  AddKeyCommands(table);
  AddSerializingCommands(table);
  AddExpiryCommands(table);
  AddDatabaseCommands(table);
  AddSortingCommands(table);
  AddListCommands(table);
  AddListPopCommands(table);
  AddHashCommands(table);
  AddHashExpiryCommands(table);
  AddSetCommands(table);
  AddSortedSetCommands(table);
  AddSortedSetRangeCommands(table);
  AddCombinationCommands(table);
  AddPlaceCommands(table);
  AddPlaceSearchCommands(table);
  AddStreamCommands(table);
  AddStreamReadingCommands(table);
  AddStreamGroupCommands(table);
  AddStreamPendingCommands(table);
  AddStreamInfoCommands(table);
}

}  // namespace shoal
