# What add_subdirectory and FetchContent give: mlclock::cache and mlclock::cache_static.
# Every setting here ends with this directory, so the parent project sees none of them.

# The assertions check our code, not the caller's, and recount whole shards to do it. Someone who
# debugs their own program should not wait for that.
add_compile_definitions(NDEBUG)

# A build type is obeyed. Without one we optimise, and any -O of the parent's comes later and wins.
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  string(PREPEND CMAKE_C_FLAGS "-O3 ")
endif()

# Our files reuse the names of static functions, so they cannot be compiled as one.
set(CMAKE_UNITY_BUILD OFF)

# A library is built only if the parent links it.
set_directory_properties(PROPERTIES EXCLUDE_FROM_ALL ON)

include(cmake/Cache.cmake)
