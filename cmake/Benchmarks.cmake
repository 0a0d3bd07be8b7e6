# The programs that the benchmarks drive. Only the target `benchmarks` builds them all.
add_executable(gate_bench EXCLUDE_FROM_ALL bench/gate_bench.c)
add_executable(cache_bench EXCLUDE_FROM_ALL bench/cache_bench.c bench/trace_ids.c)
add_executable(steady_bench EXCLUDE_FROM_ALL bench/steady_bench.c)
add_executable(server_bench EXCLUDE_FROM_ALL bench/server_bench.c bench/client.c bench/trace_ids.c)
add_executable(traffic_bench EXCLUDE_FROM_ALL bench/traffic_bench.c bench/client.c)
add_executable(hollow_server EXCLUDE_FROM_ALL bench/hollow_server.c)
add_library(slow_disk MODULE EXCLUDE_FROM_ALL bench/slow_disk.c)
target_link_libraries(gate_bench PRIVATE mlclock_core)
target_link_libraries(cache_bench PRIVATE mlclock::cache_static mlclock_core)
target_link_libraries(steady_bench PRIVATE mlclock::cache_static)
target_link_libraries(server_bench PRIVATE mlclock_core)
target_link_libraries(traffic_bench PRIVATE mlclock_core)
target_link_libraries(hollow_server PRIVATE Threads::Threads)
target_link_libraries(slow_disk PRIVATE ${CMAKE_DL_LIBS})

add_custom_target(benchmarks DEPENDS
  slow_disk gate_bench cache_bench steady_bench server_bench traffic_bench hollow_server)
