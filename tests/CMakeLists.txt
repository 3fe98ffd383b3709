find_package(GTest CONFIG REQUIRED)

# Tests are compiled for the speed of the build: it is the product that they run that is optimised.
function(shoal_tests name)
  shoal_program(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
  target_compile_options(${name} PRIVATE -O0 -Wno-dangling-else)  # GoogleTest's macros hold an else.
  target_precompile_headers(${name} PRIVATE ${SHOAL_STANDARD_HEADERS} <gmock/gmock.h>)
endfunction()

file(GLOB_RECURSE unit_sources CONFIGURE_DEPENDS unit/*.cpp)
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.cpp)
list(FILTER fuzz_sources EXCLUDE REGEX "/fuzzer\\.cpp$")
set(fuzzed_libraries node_cluster node_net node_redis_only node_scripting)
set(corpus_folder SHOAL_CORPUS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/fuzz/corpus")

shoal_tests(unit-tests
  SOURCES ${unit_sources} ${fuzz_sources}
  USES clusterctl_plans ${fuzzed_libraries})
target_compile_definitions(unit-tests PRIVATE ${corpus_folder})

# Every build has this much of the fuzzer, so that the linter sees it.
add_library(fuzzer_main OBJECT fuzz/fuzzer.cpp)
target_link_libraries(fuzzer_main PRIVATE common_base)
shoal_set_options(fuzzer_main)
if(SHOAL_FUZZ)
  execute_process(
    COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libclang_rt.fuzzer_no_main-${CMAKE_SYSTEM_PROCESSOR}.a
    OUTPUT_VARIABLE libfuzzer OUTPUT_STRIP_TRAILING_WHITESPACE)
  shoal_program(fuzzer
    SOURCES ${fuzz_sources} unit/random_changes.cpp unit/test_node.cpp
    USES fuzzer_main ${fuzzed_libraries} GTest::gtest ${libfuzzer})
  target_compile_definitions(fuzzer PRIVATE ${corpus_folder})
  set_target_properties(fuzzer PROPERTIES UNITY_BUILD OFF)
  target_precompile_headers(fuzzer PRIVATE unit/test_node.h)
  # Only the product's branches guide the fuzzer, and count as covered.
  foreach(part fuzzer fuzzer_main)
    target_compile_options(${part} PRIVATE -fno-sanitize=fuzzer-no-link)
  endforeach()
endif()

shoal_library(cluster_simulation
  SOURCES
    sim/cluster/modelled_carriers.cpp sim/cluster/modelled_data.cpp sim/cluster/referee.cpp
    sim/cluster/simulated_links.cpp sim/cluster/simulated_slots.cpp sim/cluster/simulation.cpp
  USES node_cluster)

file(GLOB sim_sources CONFIGURE_DEPENDS sim/*.cpp)
shoal_tests(sim-tests SOURCES ${sim_sources} USES cluster_simulation sentinel_core)
if(NOT SHOAL_SANITIZE)
  # The linker takes the tests' copy of each inline function, and the simulations run on those.
  target_compile_options(sim-tests PRIVATE -O1)
endif()

shoal_program(cluster-scale SOURCES bench/cluster_scale.cpp USES cluster_simulation)
shoal_program(load-generator SOURCES bench/load_generator.cpp USES common_base)

if(NOT SHOAL_SANITIZE)
  foreach(part disk host)
    add_library(faulty-${part} MODULE system/faulty_${part}.cpp)
    shoal_set_options(faulty-${part})
    set_target_properties(faulty-${part} PROPERTIES
      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  endforeach()
endif()
