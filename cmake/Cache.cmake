# libmlclock, the live cache.
file(GLOB_RECURSE cache_sources CONFIGURE_DEPENDS src/cache/*.c)
list(FILTER cache_sources EXCLUDE REGEX "/model_file\\.c$")
add_library(mlclock_cache_objects OBJECT ${cache_sources})
target_link_libraries(mlclock_cache_objects PRIVATE mlclock_gate)
# A loader may throw, and -fexceptions lets the cache clean up as the exception passes.
set_source_files_properties(src/cache/load.c PROPERTIES COMPILE_OPTIONS -fexceptions)
target_compile_options(mlclock_cache_objects PRIVATE -fno-semantic-interposition)

set(cache_objects $<TARGET_OBJECTS:mlclock_cache_objects> $<TARGET_OBJECTS:mlclock_gate>)
add_library(cache SHARED ${cache_objects})
add_library(cache_static STATIC ${cache_objects})
add_library(model SHARED src/cache/model_file.c)
target_link_libraries(cache PRIVATE Threads::Threads m)
target_link_libraries(cache_static PUBLIC Threads::Threads m)
target_link_libraries(model PRIVATE mlclock_core)
target_link_options(model PRIVATE -Wl,--exclude-libs,ALL -Wl,--as-needed)
set_target_properties(cache cache_static PROPERTIES OUTPUT_NAME mlclock)
set_target_properties(model PROPERTIES OUTPUT_NAME mlclock-model)
set_target_properties(cache model PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
foreach(library cache cache_static model)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
endforeach()
