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

shoal_library(node_cluster
  SOURCES
    cluster/bus.cpp cluster/bus_codec.cpp cluster/cluster.cpp cluster/cluster_commands.cpp
    cluster/cluster_reports.cpp cluster/cluster_settings.cpp cluster/gossip.cpp
    cluster/gossip_handshake.cpp cluster/gossip_meeting.cpp cluster/membership.cpp
    cluster/router.cpp cluster/slot_map.cpp cluster/state_store.cpp cluster/topology.cpp
    cluster/topology_codec.cpp
  USES common_net node_engine proto_cluster)

shoal_library(node_net
  SOURCES net/client_server.cpp net/connection.cpp net/network_settings.cpp net/socket_poller.cpp
  USES common_net node_engine)

shoal_library(node_admin
  SOURCES
    admin/admin_server.cpp admin/admin_settings.cpp admin/allocator.cpp admin/lent_sockets.cpp
    admin/library_logs.cpp admin/node_admin.cpp admin/process_info.cpp
  USES node_cluster proto_admin_grpc)
if(NOT SHOAL_SANITIZE)
  target_link_libraries(node_admin PUBLIC PkgConfig::jemalloc)
endif()

shoal_program(shoal-node
  SOURCES main.cpp node.cpp redis_only_settings.cpp redis_only_types.cpp start_checks.cpp
  USES node_admin node_commands node_net)
