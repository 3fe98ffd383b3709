cmake_minimum_required(VERSION 3.25)
project(shoal VERSION 0.1.0 LANGUAGES CXX)

option(SHOAL_TESTS "Build the tests and the load generator" OFF)
option(SHOAL_SANITIZE "Build with ASan and UBSan, on the system allocator" OFF)
option(SHOAL_FUZZ "Build the fuzzer; needs Clang and SHOAL_SANITIZE" OFF)

include(cmake/toolchain.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(common)
add_subdirectory(proto)
add_subdirectory(node)
add_subdirectory(sentinel)
add_subdirectory(clusterctl)
if(SHOAL_TESTS)
  add_subdirectory(tests)
endif()
