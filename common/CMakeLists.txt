shoal_library(common_base
  SOURCES
    base/background_thread.cpp base/byte_buffer.cpp base/check.cpp base/files.cpp base/glob.cpp
    base/histogram.cpp base/host_memory.cpp base/log.cpp base/memory.cpp base/numbers.cpp base/secrets.cpp base/staged_file.cpp base/state_file.cpp
    base/text.cpp base/version.cpp base/words.cpp
  USES Boost::headers fmt::fmt OpenSSL::Crypto spdlog::spdlog Threads::Threads)
set_source_files_properties(base/version.cpp PROPERTIES
  COMPILE_DEFINITIONS SHOAL_VERSION="${PROJECT_VERSION}")

shoal_library(common_resp
  SOURCES resp/output_buffer.cpp resp/reply_parser.cpp resp/reply_writer.cpp resp/request_parser.cpp
  USES common_base)

shoal_library(common_config
  SOURCES
    config/directives.cpp config/process.cpp config/rewriting.cpp config/setting_types.cpp config/settings.cpp
    config/text_encoding.cpp
  USES common_base)

shoal_library(common_slots SOURCES slots/slot.cpp slots/slot_set.cpp USES common_base)

shoal_library(common_acl
  SOURCES
    acl/access_settings.cpp acl/authority.cpp acl/catalog.cpp acl/commands.cpp acl/definitions.cpp
    acl/denial_log.cpp acl/selector.cpp acl/user.cpp
  USES common_config common_resp)

shoal_library(common_net
  SOURCES
    net/address.cpp net/blocking_socket.cpp net/channel.cpp net/event_loop.cpp net/frame_link.cpp
    net/grpc_conventions.cpp net/listener.cpp net/refusals.cpp net/resolver.cpp net/routes.cpp
    net/secret_session.cpp net/socket.cpp net/tls.cpp net/tls_context.cpp net/tls_memory.cpp
    net/tls_session.cpp net/tls_settings.cpp
  USES common_config OpenSSL::SSL)
target_compile_definitions(common_net PRIVATE BOOST_ASIO_NO_DEPRECATED)

shoal_library(common_admin
  SOURCES
    admin/admin_guard.cpp admin/admin_port.cpp admin/admin_settings.cpp admin/lent_sockets.cpp
    admin/library_logs.cpp admin/tls_relay.cpp
  USES common_acl common_net PkgConfig::grpc protobuf::libprotobuf)
