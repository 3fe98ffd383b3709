# Pure functions, which the unit tests link without gRPC.
add_library(clusterctl_plans STATIC
    diagnosis/diagnosis.cpp diagnosis/evidence.cpp diagnosis/layout.cpp diagnosis/redundancy.cpp
    diagnosis/sentinel_diagnosis.cpp diagnosis/shard_diagnosis.cpp diagnosis/slot_diagnosis.cpp
    formats/declaration.cpp formats/json.cpp formats/manifest.cpp grammar/completion.cpp
    grammar/grammar.cpp model/observation.cpp model/target.cpp plans/apply_plan.cpp
    plans/create_plan.cpp plans/dealing.cpp plans/earlier_run.cpp plans/failover_plan.cpp
    plans/fix_plan.cpp plans/member_plans.cpp plans/placement.cpp plans/plan.cpp
    plans/rebalance_plan.cpp plans/reshard_plan.cpp plans/seating.cpp text/change_text.cpp
    text/progress.cpp text/reply_text.cpp text/report_text.cpp text/slot_map.cpp text/style.cpp
    text/traffic.cpp)
target_link_libraries(clusterctl_plans PUBLIC common_config common_net common_resp common_slots proto_admin)
shoal_set_options(clusterctl_plans)

shoal_program(clusterctl
  SOURCES
    calls/admin_channel.cpp calls/at_once.cpp calls/node_client.cpp calls/resp_client.cpp
    calls/survey.cpp grammar/command_line.cpp main.cpp terminal/console.cpp terminal/full_screen.cpp
    terminal/interruption.cpp terminal/progress_display.cpp verbs/add_node.cpp verbs/apply.cpp
    verbs/audience.cpp verbs/backup.cpp verbs/call.cpp verbs/change.cpp verbs/check.cpp
    verbs/config.cpp verbs/create.cpp verbs/credentials.cpp verbs/failover.cpp verbs/fix.cpp
    verbs/invocation.cpp
    verbs/migrations.cpp verbs/rebalance.cpp verbs/remove_node.cpp verbs/replicate.cpp
    verbs/reshard.cpp verbs/restore.cpp verbs/sentinel_verbs.cpp verbs/status.cpp verbs/top.cpp
    verbs/verbs.cpp work/cluster_lock.cpp work/contacts.cpp work/departure.cpp work/executor.cpp
    work/job_watch.cpp work/open_slots.cpp
  USES clusterctl_plans CLI11::CLI11 common_admin proto_admin_grpc)

# The files are small, nearly all use the same protobuf templates, and they wait for nodes rather
# than compute. So they are compiled for the speed of the build.
foreach(target clusterctl_plans clusterctl)
  target_precompile_headers(${target} PRIVATE
    ${SHOAL_STANDARD_HEADERS} <fmt/core.h> <proto/clusterctl.pb.h>)
  if(NOT SHOAL_SANITIZE)
    target_compile_options(${target} PRIVATE -O1)
  endif()
  if(NOT DEFINED CMAKE_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
    target_compile_options(${target} PRIVATE -Wno-subobject-linkage)
  endif()
endforeach()
