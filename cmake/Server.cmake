# mlclockd. It reaches the cache only through include/mlclock/.
find_path(LIBEVENT_INCLUDE event2/event.h)
find_library(LIBEVENT_LIBRARY event_core)
if(NOT LIBEVENT_INCLUDE OR NOT LIBEVENT_LIBRARY)
  message(FATAL_ERROR "Missing packages: libevent-dev\nRun scripts/setup.sh to install them.")
endif()

file(GLOB_RECURSE server_sources CONFIGURE_DEPENDS src/server/*.c)
list(FILTER server_sources EXCLUDE REGEX "/main\\.c$")
add_library(mlclock_server STATIC ${server_sources})
target_include_directories(mlclock_server SYSTEM PUBLIC ${LIBEVENT_INCLUDE})
target_link_libraries(mlclock_server PUBLIC mlclock::cache_static mlclock_core ${LIBEVENT_LIBRARY})

add_executable(mlclockd src/server/main.c src/cache/model_file.c)
target_link_libraries(mlclockd PRIVATE mlclock_server)
target_link_options(mlclockd PRIVATE -Wl,--as-needed)
