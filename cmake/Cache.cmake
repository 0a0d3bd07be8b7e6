# libmlclock, the live cache. Other projects build this too, so every name has our prefix.
find_package(Threads REQUIRED)

# Makes mlclock_NAME known as mlclock::NAME, whether it is built alongside its user or installed.
function(mlclock_publish name)
  add_library(mlclock::${name} ALIAS mlclock_${name})
  set_target_properties(mlclock_${name} PROPERTIES EXPORT_NAME ${name})
  target_include_directories(mlclock_${name} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
endfunction()

# What the simulator and the live cache share. It needs no other library.
file(GLOB gate_sources CONFIGURE_DEPENDS
  src/base/array.c src/base/busiest.c src/base/error.c src/base/io.c src/base/namespace.c
  src/base/processors.c src/base/sets.c src/base/text.c src/gate/adaptive/*.c
  src/gate/trained/features.c src/model/thresholds.c)
add_library(mlclock_gate OBJECT ${gate_sources})

file(GLOB_RECURSE cache_sources CONFIGURE_DEPENDS src/cache/*.c)
list(FILTER cache_sources EXCLUDE REGEX "/model_file\\.c$")
add_library(mlclock_cache_objects OBJECT ${cache_sources})
target_compile_options(mlclock_cache_objects PRIVATE -fno-semantic-interposition)
# A loader may throw, and -fexceptions lets the cache clean up as the exception passes.
set_source_files_properties(src/cache/load.c PROPERTIES COMPILE_OPTIONS -fexceptions)

# These go first, since a parent project's folders may have a base/error.h of their own.
target_include_directories(mlclock_gate BEFORE PRIVATE include src)
target_include_directories(mlclock_cache_objects BEFORE PRIVATE include src)

set(cache_objects $<TARGET_OBJECTS:mlclock_cache_objects> $<TARGET_OBJECTS:mlclock_gate>)
add_library(mlclock_cache SHARED ${cache_objects})
add_library(mlclock_cache_static STATIC ${cache_objects})
target_link_libraries(mlclock_cache PRIVATE Threads::Threads m)
target_link_libraries(mlclock_cache_static PUBLIC Threads::Threads m)
set_target_properties(mlclock_cache PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
foreach(name cache cache_static)
  set_target_properties(mlclock_${name} PROPERTIES OUTPUT_NAME mlclock)
  mlclock_publish(${name})
endforeach()
