# shoal_proto(NAME FILES name... [GRPC] [USES library...]) generates and compiles name.proto.
# The generated headers count as system headers, so that no warning or linter looks at them.
function(shoal_proto target)
  cmake_parse_arguments(ARG "GRPC" "" "FILES;USES" ${ARGN})
  set(root ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${root})
  file(GLOB all_protos CONFIGURE_DEPENDS *.proto)

  add_library(${target} STATIC)
  foreach(name ${ARG_FILES})
    set(outputs ${root}/proto/${name}.pb.cc ${root}/proto/${name}.pb.h)
    set(options --cpp_out=${root})
    if(ARG_GRPC)
      set(outputs ${root}/proto/${name}.grpc.pb.cc ${root}/proto/${name}.grpc.pb.h)
      set(options --grpc_out=${root} --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
    endif()
    add_custom_command(
      OUTPUT ${outputs}
      COMMAND protobuf::protoc -I${PROJECT_SOURCE_DIR} ${options}
              ${CMAKE_CURRENT_SOURCE_DIR}/${name}.proto
      DEPENDS ${all_protos})
    target_sources(${target} PRIVATE ${outputs})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${target} SYSTEM PUBLIC ${root})
  target_link_libraries(${target} PUBLIC protobuf::libprotobuf ${ARG_USES})
endfunction()

shoal_proto(proto_cluster FILES bus cluster_state topology)
shoal_proto(proto_replication FILES replication_state)
shoal_proto(proto_admin FILES clusterctl node_admin sentinel_admin)
shoal_proto(proto_admin_grpc FILES node_admin sentinel_admin GRPC USES proto_admin PkgConfig::grpc)
shoal_proto(proto_sentinel FILES sentinel_state)
