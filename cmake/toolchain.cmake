# Language level, warnings, and the optional tools that make a build faster.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_program(CCACHE ccache)
if(CCACHE)
  # Without this, ccache passes over whatever uses a precompiled header.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE})
endif()

include(CheckLinkerFlag)
foreach(linker mold lld)
  check_linker_flag(CXX -fuse-ld=${linker} HAVE_LINKER_${linker})
  if(HAVE_LINKER_${linker})
    add_link_options(-fuse-ld=${linker})
    break()
  endif()
endforeach()

if(SHOAL_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # At -Og, GCC cannot do the inlining that xxHash demands.
  add_compile_definitions(_GLIBCXX_ASSERTIONS XXH_NO_INLINE_HINTS=1)
  add_link_options(-fsanitize=address,undefined)
endif()

if(SHOAL_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

function(shoal_set_options name)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  # Table rows leave out the fields that they do not need, hence the exception.
  target_compile_options(${name} PRIVATE
    -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion -Wnon-virtual-dtor
    -Wno-missing-field-initializers -Werror)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # GCC takes a source file that a unity build includes for a header.
    target_compile_options(${name} PRIVATE
      $<$<BOOL:${CMAKE_UNITY_BUILD}>:-Wno-subobject-linkage> -fpch-preprocess)
  else()
    # GCC 12's std::stable_sort uses what GCC 12 deprecates.
    target_compile_options(${name} PRIVATE -Wno-deprecated-declarations)
  endif()
endfunction()

# Parsing these again for each file would be a quarter of the build.
set(SHOAL_STANDARD_HEADERS
  <algorithm> <array> <charconv> <chrono> <deque> <functional> <list> <map> <memory> <optional>
  <set> <span> <string> <tuple> <unordered_map> <variant> <vector>)
file(CONFIGURE OUTPUT standard_headers.cpp CONTENT "")
add_library(standard_headers OBJECT ${PROJECT_BINARY_DIR}/standard_headers.cpp)
shoal_set_options(standard_headers)
target_precompile_headers(standard_headers PRIVATE ${SHOAL_STANDARD_HEADERS})

# shoal_library(NAME SOURCES file... [USES library...])
function(shoal_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_library(${name} STATIC ${ARG_SOURCES})
  target_link_libraries(${name} PUBLIC ${ARG_USES})
  shoal_set_options(${name})
  target_precompile_headers(${name} REUSE_FROM standard_headers)
endfunction()

# shoal_program(NAME SOURCES file... [USES library...])
function(shoal_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE ${ARG_USES})
  shoal_set_options(${name})
endfunction()
