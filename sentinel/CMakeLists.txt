# The state machines, which the simulator links too.
shoal_library(sentinel_core
  SOURCES
    core/context.cpp core/election.cpp core/failover.cpp core/group.cpp core/instance.cpp
    core/link.cpp core/messages.cpp core/options.cpp core/repointing.cpp core/sentinel.cpp
    core/state.cpp core/succession.cpp
  USES common_config common_net common_resp proto_sentinel)

shoal_library(sentinel_shell
  SOURCES
    shell/runner.cpp shell/scripts.cpp shell/sentinel_lines.cpp
    shell/settings.cpp shell/stream.cpp
  USES common_admin sentinel_core)

shoal_library(sentinel_faces
  SOURCES
    faces/admin_server.cpp faces/client_port.cpp faces/command_set.cpp faces/commands.cpp
    faces/option_changes.cpp faces/reports.cpp faces/sentinel_command.cpp
  USES proto_admin_grpc sentinel_shell)

shoal_program(shoal-sentinel SOURCES main.cpp USES sentinel_faces)
