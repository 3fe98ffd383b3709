# Pure functions, which the unit tests link without gRPC.
shoal_library(clusterctl_plans
  SOURCES
    create_plan.cpp diagnosis.cpp evidence.cpp failover_plan.cpp observation.cpp placement.cpp
    report_text.cpp sentinel_diagnosis.cpp shard_diagnosis.cpp target.cpp
  USES common_net common_slots proto_admin)

shoal_program(clusterctl
  SOURCES
    admin_channel.cpp check.cpp command_line.cpp console.cpp create.cpp failover.cpp main.cpp
    node_client.cpp replicate.cpp sentinel_verbs.cpp status.cpp survey.cpp
  USES clusterctl_plans CLI11::CLI11 common_config proto_admin_grpc)
