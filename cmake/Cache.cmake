# libmlclock, the live cache. It takes only those parts of the rest that need no other library.
file(GLOB_RECURSE cache_sources CONFIGURE_DEPENDS src/cache/*.c src/gate/*.c)
list(FILTER cache_sources EXCLUDE REGEX "/(cache/model_file|gate/trained)\\.c$")
add_library(mlclock_cache_objects OBJECT ${cache_sources}
  src/base/array.c src/base/error.c src/base/text.c src/model/thresholds.c)
target_include_directories(mlclock_cache_objects PRIVATE include src)
target_include_directories(mlclock_cache_objects SYSTEM PRIVATE ${XXHASH_INCLUDE})
target_compile_options(mlclock_cache_objects PRIVATE -fno-semantic-interposition)

add_library(cache SHARED $<TARGET_OBJECTS:mlclock_cache_objects>)
add_library(cache_static STATIC $<TARGET_OBJECTS:mlclock_cache_objects>)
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

add_executable(cache_lab bench/cache_lab.c bench/trace_ids.c)
target_link_libraries(cache_lab PRIVATE cache_static mlclock_core)
