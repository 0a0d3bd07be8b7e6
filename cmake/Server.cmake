# mlclockd. It reaches the live cache only through include/mlclock/.
find_path(LIBEVENT_INCLUDE event2/event.h)
find_library(LIBEVENT_LIBRARY event_core)
find_package(OpenSSL 3 QUIET)
if(NOT LIBEVENT_INCLUDE OR NOT LIBEVENT_LIBRARY OR NOT OpenSSL_FOUND)
  message(FATAL_ERROR
    "The server needs libevent-dev and libssl-dev.\nRun scripts/setup.sh to install them.")
endif()

file(GLOB_RECURSE server_sources CONFIGURE_DEPENDS src/server/*.c)
list(FILTER server_sources EXCLUDE REGEX "/(main|uring)\\.c$")
add_library(mlclock_server STATIC ${server_sources})
target_include_directories(mlclock_server SYSTEM PUBLIC ${LIBEVENT_INCLUDE} ${OPENSSL_INCLUDE_DIR})
target_link_libraries(mlclock_server PUBLIC mlclock::cache_static mlclock_core ${LIBEVENT_LIBRARY}
  ${CMAKE_DL_LIBS})

# Without liburing, the SSD is read on threads.
find_path(LIBURING_INCLUDE liburing.h)
find_library(LIBURING_LIBRARY uring)
if(LIBURING_INCLUDE AND LIBURING_LIBRARY)
  target_sources(mlclock_server PRIVATE src/server/disk/uring.c)
  target_compile_definitions(mlclock_server PRIVATE MLC_HAS_LIBURING)
  target_include_directories(mlclock_server SYSTEM PRIVATE ${LIBURING_INCLUDE})
  target_link_libraries(mlclock_server PUBLIC ${LIBURING_LIBRARY})
endif()

add_executable(mlclockd src/server/main.c src/cache/model_file.c)
target_link_libraries(mlclockd PRIVATE mlclock_server)
target_link_options(mlclockd PRIVATE -Wl,--as-needed)
