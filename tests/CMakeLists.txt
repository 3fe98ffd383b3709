find_package(GTest CONFIG REQUIRED)

# Tests are compiled for the speed of the build: it is the product that they run that is optimised.
function(shoal_tests name)
  shoal_program(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
  target_compile_options(${name} PRIVATE -O0 -Wno-dangling-else)  # GoogleTest's macros hold an else.
  target_precompile_headers(${name} PRIVATE ${SHOAL_STANDARD_HEADERS} <gmock/gmock.h>)
endfunction()

file(GLOB_RECURSE unit_sources CONFIGURE_DEPENDS unit/*.cpp)
shoal_tests(unit-tests SOURCES ${unit_sources} USES clusterctl_plans node_cluster node_scripting)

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
