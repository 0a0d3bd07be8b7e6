cmake_minimum_required(VERSION 3.18)
project(mlclock VERSION 0.1.0 LANGUAGES C)

option(MLCLOCK_TESTS "Build the C tests, which need cmocka" OFF)
option(MLCLOCK_WERROR "Treat compiler warnings as errors" OFF)
option(MLCLOCK_FUZZ "Link the fuzz targets with libFuzzer, which needs clang" OFF)
set(MLCLOCK_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/Dependencies.cmake)
include(cmake/Generated.cmake)

# Without fused multiply-adds, a model decides alike on every processor.
add_compile_options(-ffp-contract=off -fno-math-errno
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wvla
  -Wno-missing-field-initializers $<$<BOOL:${MLCLOCK_WERROR}>:-Werror>)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 MLC_VERSION="${PROJECT_VERSION}")
if(MLCLOCK_SANITIZE)
  # Assertions are on too, whatever the build type.
  add_compile_options(-fsanitize=${MLCLOCK_SANITIZE} -fno-sanitize-recover=all -g -UNDEBUG)
  add_link_options(-fsanitize=${MLCLOCK_SANITIZE})
endif()
if(MLCLOCK_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

# What the simulator and the live cache share. It needs no other library.
file(GLOB gate_sources CONFIGURE_DEPENDS src/gate/adaptive/*.c src/gate/trained/features.c
  src/base/array.c src/base/busiest.c src/base/error.c src/base/namespace.c src/base/processors.c
  src/base/text.c src/model/thresholds.c)
add_library(mlclock_gate OBJECT ${gate_sources})
target_include_directories(mlclock_gate PUBLIC include src)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
  src/base/*.c src/trace/*.c src/model/*.c src/gate/*.c src/policy/*.c src/sim/*.c
  src/train/*.c src/analysis/*.c src/report/*.c)
list(REMOVE_ITEM core_sources ${gate_sources})
add_library(mlclock_core STATIC ${core_sources} $<TARGET_OBJECTS:mlclock_gate>)
target_include_directories(mlclock_core PUBLIC include src)
target_link_libraries(mlclock_core PUBLIC mlclock_generated mlclock_dependencies)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.c$")
add_library(mlclock_commands STATIC ${cli_sources})
target_link_libraries(mlclock_commands PUBLIC mlclock_core)
add_executable(mlclock src/cli/main.c)
target_link_libraries(mlclock PRIVATE mlclock_commands)

add_library(mlclock_python MODULE python/bridge.c)
target_link_libraries(mlclock_python PRIVATE mlclock_commands)
if(SKBUILD)
  install(TARGETS mlclock_python DESTINATION mlclock)
  install(TARGETS mlclock DESTINATION ${SKBUILD_SCRIPTS_DIR})
  return()
endif()

include(cmake/Cache.cmake)
include(cmake/Server.cmake)
include(cmake/Install.cmake)
include(cmake/Benchmarks.cmake)

add_library(example_plugin MODULE examples/plugin.c)
target_include_directories(example_plugin PRIVATE include)

if(MLCLOCK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
