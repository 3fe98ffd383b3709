# Each layer may use only those above it in this file.

shoal_library(node_containers
  SOURCES
    containers/allocator.cpp containers/bucket_array.cpp containers/hash.cpp containers/intset.cpp
    containers/listpack.cpp containers/listpack_parsing.cpp containers/pointer_table.cpp
    containers/quicklist.cpp containers/record.cpp
  USES common_base PkgConfig::lzf PkgConfig::xxhash)
if(NOT SHOAL_SANITIZE)
  target_link_libraries(node_containers PUBLIC PkgConfig::jemalloc)
endif()

shoal_library(node_values
  SOURCES
    values/bits.cpp values/common_subsequence.cpp values/consumer_group.cpp
    values/encoding_limits.cpp values/geo.cpp values/hash.cpp values/hyperloglog.cpp values/list.cpp
    values/set.cpp values/set_algebra.cpp values/sorted_set.cpp values/stream.cpp
    values/stream_node.cpp values/string_value.cpp
  USES common_config node_containers)

shoal_library(node_rdb
  SOURCES
    rdb/checksum.cpp rdb/decoder.cpp rdb/encoder.cpp rdb/file_reader.cpp rdb/file_writer.cpp
    rdb/lzf.cpp rdb/old_packs.cpp rdb/packed_values.cpp rdb/payload.cpp rdb/stream_reader.cpp
    rdb/stream_writer.cpp rdb/value_reader.cpp rdb/value_writer.cpp
  USES node_values PkgConfig::isal)

shoal_library(node_keyspace
  SOURCES
    keyspace/database.cpp keyspace/deadline_index.cpp keyspace/defragmenter.cpp keyspace/digest.cpp
    keyspace/effect_stream.cpp keyspace/entry.cpp keyspace/evictor.cpp keyspace/image.cpp
    keyspace/key_editor.cpp keyspace/key_store.cpp keyspace/keyspace.cpp keyspace/memory_limit.cpp
    keyspace/memory_settings.cpp keyspace/rdb_entries.cpp keyspace/rdb_loading.cpp
    keyspace/reclaimer.cpp keyspace/slot_census.cpp keyspace/snapshot_walk.cpp keyspace/spool.cpp
    keyspace/usage.cpp keyspace/weight.cpp
  USES common_config common_resp common_slots node_rdb)

shoal_library(node_engine
  SOURCES
    engine/access_control.cpp engine/argument_cursor.cpp engine/availability.cpp engine/blocking.cpp
    engine/call.cpp engine/client.cpp engine/client_commands.cpp engine/command_commands.cpp
    engine/command_docs.cpp engine/command_log.cpp engine/command_table.cpp
    engine/connection_commands.cpp engine/dispatcher.cpp engine/engine.cpp
    engine/engine_settings.cpp engine/executor.cpp engine/info.cpp engine/latency.cpp
    engine/memory_control.cpp engine/pause.cpp engine/pubsub.cpp engine/reply_gate.cpp
    engine/routing.cpp engine/server_commands.cpp engine/tracking.cpp engine/transactions.cpp
  USES common_acl node_keyspace)

shoal_library(node_commands
  SOURCES
    commands/bitmaps.cpp commands/browsing.cpp commands/combinations.cpp commands/databases.cpp
    commands/deadlines.cpp commands/debugging.cpp commands/expiry.cpp commands/hash_expiry.cpp
    commands/hashes.cpp commands/hyperloglogs.cpp commands/keys.cpp commands/list_pops.cpp
    commands/lists.cpp commands/place_search.cpp commands/places.cpp commands/popping.cpp
    commands/scores.cpp commands/serializing.cpp commands/sets.cpp commands/sorted_set_ranges.cpp
    commands/sorted_sets.cpp commands/sorting.cpp commands/stream_access.cpp
    commands/stream_groups.cpp commands/stream_info.cpp commands/stream_pending.cpp
    commands/stream_reading.cpp commands/streams.cpp commands/string_editing.cpp
    commands/strings.cpp
  USES node_engine)

shoal_library(node_scripting
  SOURCES
    scripting/function_commands.cpp scripting/function_libraries.cpp scripting/lua/api.cpp
    scripting/lua/conversions.cpp scripting/lua/dialect.cpp scripting/lua/interpreter.cpp
    scripting/lua/json_decoder.cpp scripting/lua/json_encoder.cpp scripting/lua/json_module.cpp
    scripting/lua/message_pack.cpp scripting/lua/processor_alarm.cpp
    scripting/lua/random_numbers.cpp scripting/lua/read_only.cpp scripting/lua/redis_table.cpp
    scripting/lua/registration.cpp scripting/lua/sandbox.cpp scripting/lua/standard_library.cpp
    scripting/lua/string_format.cpp scripting/lua/structs.cpp scripting/script_cache.cpp
    scripting/script_commands.cpp scripting/script_flags.cpp scripting/script_run.cpp
    scripting/scripting.cpp
  USES node_engine)
target_link_libraries(node_scripting PRIVATE PkgConfig::luajit)

shoal_library(node_persistence
  SOURCES
    persistence/aof_folder.cpp persistence/aof_format.cpp persistence/aof_log.cpp
    persistence/aof_manifest.cpp persistence/aof_reader.cpp persistence/aof_rewriter.cpp
    persistence/append_only_file.cpp persistence/command_image.cpp persistence/data_check.cpp
    persistence/dump_file.cpp persistence/forked_image.cpp persistence/image_file.cpp
    persistence/loader.cpp persistence/persistence.cpp persistence/persistence_settings.cpp
    persistence/rdb_image.cpp persistence/replayer.cpp persistence/snapshots.cpp
  USES common_net node_commands)

shoal_library(node_replication
  SOURCES
    replication/acknowledgement_waits.cpp replication/backlog.cpp replication/failover.cpp
    replication/full_syncs.cpp replication/local_expiry.cpp replication/primary_connection.cpp
    replication/primary_report.cpp replication/replicas.cpp replication/replication.cpp
    replication/replication_commands.cpp replication/replication_settings.cpp
    replication/replication_stream.cpp replication/restart_guard.cpp replication/role_store.cpp
    replication/sync_attempt.cpp replication/sync_sender.cpp replication/upstream.cpp
  USES node_persistence proto_replication)

shoal_library(node_cluster
  SOURCES
    cluster/bus.cpp cluster/bus_codec.cpp cluster/campaign.cpp cluster/candidacy.cpp
    cluster/cluster.cpp cluster/cluster_commands.cpp cluster/cluster_reports.cpp
    cluster/cluster_settings.cpp cluster/command_replies.cpp cluster/failure_detector.cpp
    cluster/gossip.cpp cluster/gossip_handshake.cpp cluster/gossip_meeting.cpp
    cluster/gossip_peers.cpp cluster/incumbency.cpp cluster/lease.cpp cluster/ledger.cpp
    cluster/ledger_codec.cpp cluster/member.cpp cluster/membership.cpp
    cluster/migration/exporter.cpp cluster/migration/exports.cpp cluster/migration/importer.cpp
    cluster/migration/imports.cpp cluster/migration/key_migration.cpp
    cluster/migration/slot_orders.cpp cluster/migration/strays.cpp
    cluster/migration/transfer_image.cpp cluster/migration/transfer_sender.cpp
    cluster/migration/weighing.cpp cluster/publication.cpp cluster/replica_migration.cpp
    cluster/roster.cpp cluster/router.cpp cluster/seed_search.cpp cluster/shard_data.cpp
    cluster/situation.cpp cluster/slot_commands.cpp cluster/slot_map.cpp cluster/state_store.cpp
    cluster/topology.cpp cluster/topology_codec.cpp cluster/trust.cpp cluster/voter.cpp
  USES node_replication proto_cluster)

shoal_library(node_net
  SOURCES
    net/client_server.cpp net/connection.cpp net/network_settings.cpp net/socket_poller.cpp
  USES common_net node_engine)

shoal_library(node_admin
  SOURCES
    admin/admin_replies.cpp admin/admin_server.cpp admin/backups.cpp admin/config_rewrite.cpp
    admin/errands.cpp admin/memory_reports.cpp admin/migration_admin.cpp admin/node_admin.cpp
    admin/process_info.cpp admin/restores.cpp
  USES common_admin node_cluster node_net node_replication node_scripting proto_admin_grpc)

shoal_library(node_redis_only SOURCES redis_only_settings.cpp USES common_config)

shoal_program(shoal-node
  SOURCES main.cpp node.cpp shutdown.cpp start_checks.cpp
  USES node_admin node_net node_redis_only node_replication)
