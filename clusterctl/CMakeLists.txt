# Pure functions, which the unit tests link without gRPC.
shoal_library(clusterctl_plans
  SOURCES
    diagnosis/diagnosis.cpp diagnosis/evidence.cpp diagnosis/sentinel_diagnosis.cpp
    diagnosis/shard_diagnosis.cpp model/observation.cpp model/target.cpp plans/create_plan.cpp
    plans/failover_plan.cpp plans/placement.cpp text/report_text.cpp
  USES common_net common_slots proto_admin)

shoal_program(clusterctl
  SOURCES
    calls/admin_channel.cpp calls/node_client.cpp calls/survey.cpp grammar/command_line.cpp
    main.cpp terminal/console.cpp verbs/check.cpp verbs/create.cpp verbs/failover.cpp
    verbs/replicate.cpp verbs/sentinel_verbs.cpp verbs/status.cpp
  USES clusterctl_plans CLI11::CLI11 common_config proto_admin_grpc)
