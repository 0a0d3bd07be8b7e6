cmake_minimum_required(VERSION 3.21)
# CMake would otherwise give our version to a parent project that has none.
foreach(part "" _MAJOR _MINOR _PATCH _TWEAK)
  set(CMAKE_PROJECT_VERSION${part} "")
endforeach()
project(mlclock VERSION 0.1.0 LANGUAGES C)

set(CMAKE_C_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Without fused multiply-adds, a model decides alike on every processor.
add_compile_options(-ffp-contract=off -fno-math-errno)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 _TIME_BITS=64
  MLC_VERSION="${PROJECT_VERSION}")

if(NOT PROJECT_IS_TOP_LEVEL)
  include(cmake/Embedded.cmake)
  return()
endif()

option(MLCLOCK_CACHE_ONLY "Build only the cache library, which needs no other library" OFF)
option(MLCLOCK_TESTS "Build the C tests, which need cmocka" OFF)
option(MLCLOCK_WERROR "Treat compiler warnings as errors" OFF)
option(MLCLOCK_FUZZ "Link the fuzz targets with libFuzzer, which needs clang" OFF)
set(MLCLOCK_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(
  -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wvla
  -Wno-missing-field-initializers $<$<BOOL:${MLCLOCK_WERROR}>:-Werror>)
if(MLCLOCK_SANITIZE)
  # Assertions are on too, whatever the build type.
  add_compile_options(-fsanitize=${MLCLOCK_SANITIZE} -fno-sanitize-recover=all -g -UNDEBUG)
  add_link_options(-fsanitize=${MLCLOCK_SANITIZE})
endif()
if(MLCLOCK_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

include(cmake/Cache.cmake)
if(NOT MLCLOCK_CACHE_ONLY)
  include(cmake/Simulator.cmake)
  if(SKBUILD)
    set_target_properties(mlclock_cache_objects mlclock_cache mlclock_cache_static mlclock_model
      example_plugin PROPERTIES EXCLUDE_FROM_ALL ON)
    install(TARGETS mlclock_python DESTINATION mlclock)
    install(TARGETS mlclock DESTINATION ${SKBUILD_SCRIPTS_DIR})
    return()
  endif()
  include(cmake/Server.cmake)
  include(cmake/Benchmarks.cmake)
endif()
include(cmake/Install.cmake)

if(MLCLOCK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
