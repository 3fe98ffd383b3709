# Each layer may use only those above it in this file.

shoal_library(node_containers
  SOURCES containers/bucket_array.cpp containers/hash.cpp containers/pointer_table.cpp
  USES common_base PkgConfig::xxhash)

shoal_library(node_values
  SOURCES values/common_subsequence.cpp values/string_value.cpp
  USES node_containers)

shoal_library(node_keyspace
  SOURCES
    keyspace/database.cpp keyspace/entry.cpp keyspace/key_editor.cpp keyspace/key_store.cpp
    keyspace/keyspace.cpp
  USES common_config common_resp common_slots node_values)

shoal_library(node_engine
  SOURCES
    engine/argument_cursor.cpp engine/call.cpp engine/client.cpp engine/client_commands.cpp
    engine/command_commands.cpp engine/command_table.cpp engine/connection_commands.cpp
    engine/dispatcher.cpp engine/engine.cpp engine/engine_settings.cpp engine/info.cpp
    engine/server_commands.cpp
  USES node_keyspace)

shoal_library(node_commands
  SOURCES
    commands/databases.cpp commands/deadlines.cpp commands/expiry.cpp commands/keys.cpp
    commands/string_editing.cpp commands/strings.cpp
  USES node_engine)
