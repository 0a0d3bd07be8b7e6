find_path(CMOCKA_INCLUDE cmocka.h REQUIRED)
find_library(CMOCKA_LIBRARY cmocka REQUIRED)

# The tests mix small numbers of many widths, and casts for 32-bit systems would only clutter them.
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  add_compile_options(-Wno-conversion -Wno-sign-compare)
endif()

add_library(test_support STATIC)
target_include_directories(test_support PUBLIC . ../src)
target_include_directories(test_support SYSTEM PUBLIC ${CMOCKA_INCLUDE})
target_link_libraries(test_support PUBLIC ${CMOCKA_LIBRARY})

file(GLOB test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.c)
if(MLCLOCK_CACHE_ONLY)
  list(FILTER test_sources INCLUDE REGEX "^(base|cache|gate)/")
  # These need the simulator.
  list(REMOVE_ITEM test_sources base/test_text.c cache/test_against_simulator.c gate/test_gate.c)
  target_sources(test_support PRIVATE support/check.c ../src/trace/zipf.c)
  target_link_libraries(test_support PUBLIC mlclock::cache_static)
else()
  file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
  target_sources(test_support PRIVATE ${support_sources})
  target_link_libraries(test_support PUBLIC mlclock_core)
endif()

# The linker puts the tests between the cache and the system, so the cache needs no hooks.
add_library(cache_support OBJECT cache/system.c cache/values.c)
target_link_libraries(cache_support PUBLIC mlclock::cache_static test_support)
foreach(call malloc calloc realloc aligned_alloc mmap64 pread64 pwrite64
    clock_gettime __clock_gettime64)
  target_link_options(cache_support INTERFACE -Wl,--wrap=${call})
endforeach()

foreach(source IN LISTS test_sources)
  string(REGEX REPLACE "(.*)/test_(.*)\\.c" "\\1_\\2" name ${source})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support)
  if(name MATCHES "^cache_")
    target_link_libraries(${name} PRIVATE cache_support)
  endif()
  add_test(NAME ${name} COMMAND ${name})
  # This is by far the slowest under emulation, so a parallel run should start with it.
  if(name STREQUAL "cache_scenarios")
    set_tests_properties(${name} PROPERTIES COST 100)
  endif()
endforeach()

if(MLCLOCK_CACHE_ONLY)
  return()
endif()

# The server's tests use these two from the benchmarks.
add_custom_target(test_clients ALL DEPENDS server_bench slow_disk)

# Without libFuzzer, a fuzz target is a test that runs its saved inputs.
file(GLOB fuzz_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} fuzz/fuzz_*.c)
foreach(source IN LISTS fuzz_sources)
  string(REGEX REPLACE "fuzz/fuzz_(.*)\\.c" "\\1" name ${source})
  add_executable(fuzz_${name} ${source})
  target_link_libraries(fuzz_${name} PRIVATE mlclock_server test_support)
  if(MLCLOCK_FUZZ)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    target_sources(fuzz_${name} PRIVATE fuzz/saved_inputs.c)
    file(GLOB inputs CONFIGURE_DEPENDS fuzz/inputs/${name}/*)
    add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${inputs})
  endif()
endforeach()
